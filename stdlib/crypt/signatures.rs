//! The signatures on certificates and signing requests, for every kind of key.
//!
//! `rcgen` and `x509-parser` know only the keys that ring does. So `rcgen` drafts each document for a stand-in,
//! and the real key and signature are put in here.

use crate::convert::failed;
use crate::keys::{Key, Kind, integers, verify_small_rsa};
use gebc_runtime::Result;
use p521::ecdsa::signature::hazmat::PrehashVerifier;
use ring::digest;
use rustls::pki_types::{AlgorithmIdentifier, alg_id};
use x509_parser::asn1_rs::BitString;
use x509_parser::oid_registry as known;
use x509_parser::prelude::SubjectPublicKeyInfo;

const SMALLEST_RSA_BYTES: usize = 1024 / 8;
const SEQUENCE: yasna::Tag = yasna::tags::TAG_SEQUENCE;

/// Holds a real public key, from which `rcgen` derives key identifiers, and signs nothing.
pub struct StandIn(pub Key);

impl rcgen::PublicKeyData for StandIn {
    fn der_bytes(&self) -> &[u8] {
        &self.0.data
    }

    fn algorithm(&self) -> &'static rcgen::SignatureAlgorithm {
        &rcgen::PKCS_ED25519
    }
}

impl rcgen::SigningKey for StandIn {
    fn sign(&self, _: &[u8]) -> std::result::Result<Vec<u8>, rcgen::Error> {
        Ok(Vec::new())
    }
}

/// A whole AlgorithmIdentifier.
fn encoded(algorithm: AlgorithmIdentifier) -> Vec<u8> {
    let content =
        yasna::models::TaggedDerValue::from_tag_pc_and_bytes(SEQUENCE, yasna::PCBit::Constructed, algorithm.to_vec());
    yasna::construct_der(|writer| writer.write_tagged_der(&content))
}

fn scheme(kind: Kind) -> (&'static str, AlgorithmIdentifier) {
    match kind {
        Kind::Rsa => ("RS256", alg_id::RSA_PKCS1_SHA256),
        Kind::P256 => ("ES256", alg_id::ECDSA_SHA256),
        Kind::P384 => ("ES384", alg_id::ECDSA_SHA384),
        Kind::P521 => ("ES512", alg_id::ECDSA_SHA512),
        Kind::Ed25519 => ("EdDSA", alg_id::ED25519),
    }
}

/// A signature in the form that X.509 and TLS use.
fn sign(key: &Key, message: &[u8]) -> Result<Vec<u8>> {
    let signature = key.sign(scheme(key.kind).0, message)?;
    Ok(if matches!(key.kind, Kind::Rsa | Kind::Ed25519) { signature } else { from_halves(&signature) })
}

/// An ECDSA signature in DER.
pub fn from_halves(signature: &[u8]) -> Vec<u8> {
    let (first, second) = signature.split_at(signature.len() / 2);
    integers(&[first.to_vec(), second.to_vec()])
}

fn fields(sequence: &[u8]) -> Result<Vec<Vec<u8>>> {
    yasna::parse_der(sequence, |reader| reader.collect_sequence_of(|field| field.read_der()))
        .map_err(failed("invalid DER"))
}

/// Turns a draft into the document about `subject`'s key that `signer` has signed.
pub fn seal(draft: &[u8], subject: &StandIn, signer: &Key, edit: impl FnOnce(&mut [Vec<u8>])) -> Result<Vec<u8>> {
    let (algorithm, drafted_key) =
        (encoded(scheme(signer.kind).1), rcgen::PublicKeyData::subject_public_key_info(subject));
    let mut content = fields(&fields(draft)?[0])?;
    for field in &mut content {
        if *field == encoded(alg_id::ED25519) {
            field.clone_from(&algorithm);
        } else if *field == drafted_key {
            *field = subject.0.to_public_info();
        }
    }
    edit(&mut content);
    let content = yasna::construct_der(|writer| {
        writer.write_sequence(|into| content.iter().for_each(|field| into.next().write_der(field)))
    });
    let signature = sign(signer, &content)?;
    Ok(yasna::construct_der(|writer| {
        writer.write_sequence(|into| {
            into.next().write_der(&content);
            into.next().write_der(&algorithm);
            into.next().write_bitvec_bytes(&signature, signature.len() * 8);
        });
    }))
}

pub fn verify_p521(point: &[u8], hash: &'static digest::Algorithm, message: &[u8], signature: &[u8]) -> bool {
    // The crate refuses a digest of less than half the field's size; zeros in front leave its value alone.
    let (digest, mut padded) = (digest::digest(hash, message), [0; 66]);
    padded[66 - hash.output_len()..].copy_from_slice(digest.as_ref());
    let key = p521::ecdsa::VerifyingKey::from_sec1_bytes(point);
    let signature = p521::ecdsa::Signature::from_der(signature);
    key.ok().zip(signature.ok()).is_some_and(|(key, signature)| key.verify_prehash(&padded[2..], &signature).is_ok())
}

pub fn verify(
    signer: &SubjectPublicKeyInfo,
    algorithm: &x509_parser::prelude::AlgorithmIdentifier,
    signature: &BitString,
    message: &[u8],
) -> bool {
    let (Ok(key), named) = (Key::from_public_info(signer.raw), &algorithm.algorithm) else { return false };
    let hashes = [
        (known::OID_SIG_ECDSA_WITH_SHA256, &digest::SHA256),
        (known::OID_SIG_ECDSA_WITH_SHA384, &digest::SHA384),
        (known::OID_SIG_ECDSA_WITH_SHA512, &digest::SHA512),
    ];
    let paddings = [
        (known::OID_PKCS1_SHA256WITHRSA, "RS256"),
        (known::OID_PKCS1_SHA384WITHRSA, "RS384"),
        (known::OID_PKCS1_SHA512WITHRSA, "RS512"),
    ];
    x509_parser::verify::verify_signature(signer, algorithm, signature, message).is_ok()
        || match key.kind {
            Kind::P521 => {
                hashes.iter().any(|(id, hash)| id == named && verify_p521(&key.data, hash, message, &signature.data))
            }
            Kind::Rsa if key.data.len() > SMALLEST_RSA_BYTES => paddings
                .iter()
                .any(|(id, name)| id == named && verify_small_rsa(&key.data, name, message, &signature.data)),
            _ => false,
        }
}
