//! P-521 keys in TLS, which ring lacks.

use crate::keys::{Key, Kind};
use crate::signatures::{from_halves, verify_p521};
use p521::ecdsa::signature::Signer as _;
use ring::digest;
use rustls::crypto::{CryptoProvider, KeyProvider};
use rustls::pki_types::{
    AlgorithmIdentifier, InvalidSignature, PrivateKeyDer, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer,
    alg_id,
};
use rustls::sign::{Signer, SigningKey};
use rustls::{SignatureAlgorithm, SignatureScheme};
use std::sync::Arc;

const SCHEME: SignatureScheme = SignatureScheme::ECDSA_NISTP521_SHA512;

#[derive(Debug)]
struct Check(AlgorithmIdentifier, &'static digest::Algorithm);

static CHECKS: [&dyn SignatureVerificationAlgorithm; 3] = [
    &Check(alg_id::ECDSA_SHA512, &digest::SHA512),
    &Check(alg_id::ECDSA_SHA384, &digest::SHA384),
    &Check(alg_id::ECDSA_SHA256, &digest::SHA256),
];

impl SignatureVerificationAlgorithm for Check {
    fn verify_signature(&self, point: &[u8], message: &[u8], signature: &[u8]) -> Result<(), InvalidSignature> {
        verify_p521(point, self.1, message, signature).then_some(()).ok_or(InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        alg_id::ECDSA_P521
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.0
    }
}

#[derive(Clone, Debug)]
struct Secret(p521::ecdsa::SigningKey);

impl SigningKey for Secret {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        offered.contains(&SCHEME).then(|| Box::new(self.clone()) as _)
    }

    fn public_key(&self) -> Option<SubjectPublicKeyInfoDer<'_>> {
        Some(rustls::sign::public_key_to_spki(&alg_id::ECDSA_P521, self.0.verifying_key().to_sec1_point(false)))
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        SignatureAlgorithm::ECDSA
    }
}

impl Signer for Secret {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rustls::Error> {
        let signature: p521::ecdsa::Signature =
            self.0.try_sign(message).map_err(|error| rustls::Error::General(error.to_string()))?;
        Ok(from_halves(&signature.to_bytes()))
    }

    fn scheme(&self) -> SignatureScheme {
        SCHEME
    }
}

/// Passes other keys on.
#[derive(Debug)]
struct Loader(&'static dyn KeyProvider);

impl KeyProvider for Loader {
    fn load_private_key(&self, der: PrivateKeyDer<'static>) -> Result<Arc<dyn SigningKey>, rustls::Error> {
        let key = match &der {
            PrivateKeyDer::Sec1(der) => Key::from_sec1(der.secret_sec1_der()),
            other => Key::from_pkcs8(other.secret_der()),
        };
        match key.ok().filter(|key| key.kind == Kind::P521).and_then(|key| key.p521_secret().ok()) {
            Some(secret) => Ok(Arc::new(Secret(secret))),
            None => self.0.load_private_key(der),
        }
    }
}

/// To be called once, since what it adds is never freed.
pub fn added_to(mut provider: CryptoProvider) -> CryptoProvider {
    let algorithms = &mut provider.signature_verification_algorithms;
    algorithms.all = [algorithms.all, &CHECKS].concat().leak();
    algorithms.mapping = [algorithms.mapping, &[(SCHEME, &CHECKS[..1])]].concat().leak();
    provider.key_provider = Box::leak(Box::new(Loader(provider.key_provider)));
    provider
}
