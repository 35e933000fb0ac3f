//! Key pairs, and the signatures that tokens use.

use crate::convert::{Data, failed, record, required};
use gebc_runtime::rug::{Integer, integer::Order};
use gebc_runtime::{Dict, Error, Result, Str, blocking, natives};
use p521::ecdsa::signature::{Signer, Verifier};
use ring::rand::{SecureRandom, SystemRandom};
use ring::signature::{self as schemes, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RsaKeyPair, UnparsedPublicKey};
use rsa::Pkcs1v15Sign;
use rsa::pkcs1::{DecodeRsaPrivateKey, DecodeRsaPublicKey};
use rsa::sha2::{Digest, Sha256, Sha384, Sha512};
use yasna::models::ObjectIdentifier;
use yasna::{ASN1Result, BERReaderSeq, DERWriter, Tag};

const RSA_EXPONENT: u32 = 65_537;
const EC_IDENTIFIER: &[u64] = &[1, 2, 840, 10045, 2, 1];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Rsa,
    P256,
    P384,
    P521,
    Ed25519,
}

/// Each kind with its name, and the identifier of its algorithm or curve.
const KINDS: [(Kind, &str, &[u64]); 5] = [
    (Kind::Rsa, "RSA", &[1, 2, 840, 113549, 1, 1, 1]),
    (Kind::P256, "P-256", &[1, 2, 840, 10045, 3, 1, 7]),
    (Kind::P384, "P-384", &[1, 3, 132, 0, 34]),
    (Kind::P521, "P-521", &[1, 3, 132, 0, 35]),
    (Kind::Ed25519, "Ed25519", &[1, 3, 101, 112]),
];

fn invalid<E>(_: E) -> Error {
    Error::runtime("invalid or unsupported key")
}

fn mismatch() -> yasna::ASN1Error {
    yasna::ASN1Error::new(yasna::ASN1ErrorKind::Invalid)
}

fn skip_rest(fields: &mut BERReaderSeq) -> ASN1Result<()> {
    while fields.read_optional(|field| field.read_der())?.is_some() {}
    Ok(())
}

impl Kind {
    pub fn name(self) -> &'static str {
        KINDS[self as usize].1
    }

    fn identified(identifier: &ObjectIdentifier) -> ASN1Result<Kind> {
        KINDS.iter().find(|(.., known)| identifier.components() == known).map(|(kind, ..)| *kind).ok_or_else(mismatch)
    }

    fn read(reader: yasna::BERReader) -> ASN1Result<Kind> {
        reader.read_sequence(|fields| {
            let first = fields.next().read_oid()?;
            let kind =
                Kind::identified(&if first.components() == EC_IDENTIFIER { fields.next().read_oid()? } else { first });
            skip_rest(fields).and(kind)
        })
    }

    fn write(self, writer: DERWriter) {
        writer.write_sequence(|fields| {
            if !matches!(self, Kind::Rsa | Kind::Ed25519) {
                fields.next().write_oid(&ObjectIdentifier::from_slice(EC_IDENTIFIER));
            }
            fields.next().write_oid(&ObjectIdentifier::from_slice(KINDS[self as usize].2));
            if self == Kind::Rsa {
                fields.next().write_null();
            }
        });
    }
}

pub fn armour(label: &str, der: &[u8]) -> String {
    pem::encode_config(&pem::Pem::new(label, der), pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF))
}

pub fn random_bytes(count: usize) -> Result<Vec<u8>> {
    let mut data = vec![0; count];
    SystemRandom::new().fill(&mut data).map_err(failed("no randomness"))?;
    Ok(data)
}

/// A key of one kind, as the bytes inside its PKCS#8 or SubjectPublicKeyInfo wrapping.
pub struct Key {
    pub kind: Kind,
    pub data: Vec<u8>,
}

/// The secret, the curve if it is named, and the public point of a SEC 1 key.
fn curve_parts(der: &[u8]) -> ASN1Result<(Vec<u8>, Option<ObjectIdentifier>, Vec<u8>)> {
    yasna::parse_der(der, |reader| {
        reader.read_sequence(|fields| {
            fields.next().read_u8()?;
            let secret = fields.next().read_bytes()?;
            let curve = fields.read_optional(|field| field.read_tagged(Tag::context(0), |curve| curve.read_oid()))?;
            Ok((secret, curve, fields.next().read_tagged(Tag::context(1), |point| point.read_bitvec_bytes())?.0))
        })
    })
}

/// The modulus and exponent of a PKCS#1 key.
fn rsa_parts(der: &[u8], is_private: bool) -> ASN1Result<[Vec<u8>; 2]> {
    yasna::parse_der(der, |reader| {
        reader.read_sequence(|fields| {
            if is_private {
                fields.next().read_u8()?;
            }
            let parts = [fields.next().read_bigint_bytes()?.0, fields.next().read_bigint_bytes()?.0];
            skip_rest(fields)?;
            Ok(parts.map(|digits| digits.into_iter().skip_while(|&digit| digit == 0).collect()))
        })
    })
}

pub fn integers(numbers: &[Vec<u8>]) -> Vec<u8> {
    yasna::construct_der(|writer| {
        writer.write_sequence(|fields| numbers.iter().for_each(|digits| fields.next().write_bigint_bytes(digits, true)))
    })
}

fn random_prime(bits: u32) -> Result<Integer> {
    loop {
        let mut start = Integer::from_digits(&random_bytes(bits.div_ceil(8) as usize)?, Order::Msf).keep_bits(bits);
        // With two top bits set, the product has its full length.
        start.set_bit(bits - 1, true).set_bit(bits - 2, true);
        let prime = start.next_prime();
        if prime.significant_bits() == bits && prime.mod_u(RSA_EXPONENT) != 1 {
            return Ok(prime);
        }
    }
}

fn generate_rsa(bits: u32) -> Result<Vec<u8>> {
    let mut primes = [random_prime(bits.div_ceil(2))?, random_prime(bits / 2)?];
    primes.sort();
    let [q, p] = primes;
    let (below_p, below_q) = (p.clone() - 1u32, q.clone() - 1u32);
    let d = Integer::from(RSA_EXPONENT).invert(&below_p.clone().lcm(&below_q)).map_err(invalid)?;
    let inverse = q.clone().invert(&p).map_err(invalid)?;
    let numbers = [
        Integer::new(),
        p.clone() * &q,
        RSA_EXPONENT.into(),
        d.clone(),
        p,
        q,
        d.clone() % below_p,
        d % below_q,
        inverse,
    ];
    Ok(integers(&numbers.map(|number| number.to_digits(Order::Msf))))
}

fn generate_p521() -> Result<Vec<u8>> {
    let mut secret = random_bytes(66)?;
    secret[0] &= 1;
    let point = p521::ecdsa::SigningKey::from_slice(&secret).map_err(invalid)?.verifying_key().to_sec1_point(false);
    Ok(yasna::construct_der(|writer| {
        writer.write_sequence(|fields| {
            fields.next().write_u8(1);
            fields.next().write_bytes(&secret);
            fields
                .next()
                .write_tagged(Tag::context(1), |field| field.write_bitvec_bytes(point.as_bytes(), point.len() * 8));
        });
    }))
}

fn ecdsa(kind: Kind) -> &'static schemes::EcdsaSigningAlgorithm {
    if kind == Kind::P256 {
        &schemes::ECDSA_P256_SHA256_FIXED_SIGNING
    } else {
        &schemes::ECDSA_P384_SHA384_FIXED_SIGNING
    }
}

/// The padding and digest of an `RS` algorithm, for the sizes of key that ring does not take.
fn padded_digest(algorithm: &str, message: &[u8]) -> (Pkcs1v15Sign, Vec<u8>) {
    match algorithm {
        "RS256" => (Pkcs1v15Sign::new::<Sha256>(), Sha256::digest(message).to_vec()),
        "RS384" => (Pkcs1v15Sign::new::<Sha384>(), Sha384::digest(message).to_vec()),
        _ => (Pkcs1v15Sign::new::<Sha512>(), Sha512::digest(message).to_vec()),
    }
}

impl Key {
    fn generate(kind: Kind, bits: u32) -> Result<Key> {
        let data = match kind {
            Kind::Rsa => blocking(|| generate_rsa(bits))?,
            Kind::P521 => generate_p521()?,
            Kind::Ed25519 => random_bytes(32).map(|seed| yasna::construct_der(|writer| writer.write_bytes(&seed)))?,
            _ => {
                return Key::from_pkcs8(
                    EcdsaKeyPair::generate_pkcs8(ecdsa(kind), &SystemRandom::new()).map_err(invalid)?.as_ref(),
                );
            }
        };
        Ok(Key { kind, data })
    }

    pub fn from_pkcs8(der: &[u8]) -> Result<Key> {
        let read = |fields: &mut BERReaderSeq| {
            fields.next().read_u8()?;
            let key = Key { kind: Kind::read(fields.next())?, data: fields.next().read_bytes()? };
            skip_rest(fields).map(|()| key)
        };
        yasna::parse_der(der, |reader| reader.read_sequence(read)).map_err(invalid)
    }

    pub fn to_pkcs8(&self) -> Vec<u8> {
        yasna::construct_der(|writer| {
            writer.write_sequence(|fields| {
                fields.next().write_u8(0);
                self.kind.write(fields.next());
                fields.next().write_bytes(&self.data);
            });
        })
    }

    pub fn private(text: &[u8]) -> Result<Key> {
        let block =
            pem::parse_many(text).map_err(invalid)?.into_iter().find(|block| block.tag().ends_with("PRIVATE KEY"));
        let block = block.ok_or_else(|| Error::runtime("expected a private key in PEM"))?;
        match block.tag() {
            "RSA PRIVATE KEY" => Ok(Key { kind: Kind::Rsa, data: block.into_contents() }),
            "EC PRIVATE KEY" => Key::from_sec1(block.contents()),
            _ => Key::from_pkcs8(block.contents()),
        }
    }

    pub fn from_sec1(der: &[u8]) -> Result<Key> {
        let kind = curve_parts(der).and_then(|(_, curve, _)| Kind::identified(&curve.ok_or_else(mismatch)?));
        Ok(Key { kind: kind.map_err(invalid)?, data: der.into() })
    }

    pub fn to_public_info(&self) -> Vec<u8> {
        yasna::construct_der(|writer| {
            writer.write_sequence(|fields| {
                self.kind.write(fields.next());
                fields.next().write_bitvec_bytes(&self.data, self.data.len() * 8);
            });
        })
    }

    pub fn from_public_info(der: &[u8]) -> Result<Key> {
        let read = |fields: &mut BERReaderSeq| {
            Ok(Key { kind: Kind::read(fields.next())?, data: fields.next().read_bitvec_bytes()?.0 })
        };
        yasna::parse_der(der, |reader| reader.read_sequence(read)).map_err(invalid)
    }

    /// From a public key, a certificate or a private key.
    fn public(text: &[u8]) -> Result<Key> {
        let block = pem::parse(text).map_err(invalid)?;
        match block.tag() {
            "PUBLIC KEY" => return Key::from_public_info(block.contents()),
            "RSA PUBLIC KEY" => return Ok(Key { kind: Kind::Rsa, data: block.into_contents() }),
            "CERTIFICATE" => {
                return Key::from_public_info(crate::certificates::parse(block.contents())?.public_key().raw);
            }
            _ => {}
        }
        Key::private(text)?.public_half()
    }

    pub fn public_half(&self) -> Result<Key> {
        let data = match self.kind {
            Kind::Rsa => integers(&rsa_parts(&self.data, true).map_err(invalid)?),
            Kind::Ed25519 => self.edwards_pair()?.public_key().as_ref().to_vec(),
            _ => curve_parts(&self.data).map_err(invalid)?.2,
        };
        Ok(Key { kind: self.kind, data })
    }

    pub fn p521_secret(&self) -> Result<p521::ecdsa::SigningKey> {
        p521::ecdsa::SigningKey::from_slice(&curve_parts(&self.data).map_err(invalid)?.0).map_err(invalid)
    }

    fn edwards_pair(&self) -> Result<Ed25519KeyPair> {
        Ed25519KeyPair::from_seed_unchecked(
            &yasna::parse_der(&self.data, |reader| reader.read_bytes()).map_err(invalid)?,
        )
        .map_err(invalid)
    }

    pub fn sign(&self, algorithm: &str, message: &[u8]) -> Result<Vec<u8>> {
        let random = SystemRandom::new();
        Ok(match (algorithm, self.kind) {
            ("RS256" | "RS384" | "RS512", Kind::Rsa) => {
                let padding = match algorithm {
                    "RS256" => &schemes::RSA_PKCS1_SHA256,
                    "RS384" => &schemes::RSA_PKCS1_SHA384,
                    _ => &schemes::RSA_PKCS1_SHA512,
                };
                let Ok(pair) = RsaKeyPair::from_der(&self.data) else {
                    let (padding, digest) = padded_digest(algorithm, message);
                    let key = rsa::PrivateKey::from_pkcs1_der(&self.data).map_err(invalid)?;
                    return key.sign(padding, &digest).map_err(failed("this RSA key cannot sign"));
                };
                let mut signature = vec![0; pair.public().modulus_len()];
                pair.sign(padding, &random, message, &mut signature).map_err(invalid)?;
                signature
            }
            ("ES256", Kind::P256) | ("ES384", Kind::P384) => {
                let (secret, _, point) = curve_parts(&self.data).map_err(invalid)?;
                let pair = EcdsaKeyPair::from_private_key_and_public_key(ecdsa(self.kind), &secret, &point, &random)
                    .map_err(invalid)?;
                pair.sign(&random, message).map_err(invalid)?.as_ref().to_vec()
            }
            ("ES512", Kind::P521) => {
                let signature: p521::ecdsa::Signature = self.p521_secret()?.try_sign(message).map_err(invalid)?;
                signature.to_bytes().to_vec()
            }
            ("EdDSA", Kind::Ed25519) => self.edwards_pair()?.sign(message).as_ref().to_vec(),
            _ => {
                return Err(Error::runtime(format!("{algorithm} cannot sign with a key of type {}", self.kind.name())));
            }
        })
    }
}

/// With a PKCS#1 public key of a size that ring does not take.
pub fn verify_small_rsa(key: &[u8], algorithm: &str, message: &[u8], signature: &[u8]) -> bool {
    let (padding, digest) = padded_digest(algorithm, message);
    rsa::PublicKey::from_pkcs1_der(key).is_ok_and(|key| key.verify(padding, &digest, signature).is_ok())
}

fn verify_p521(point: &[u8], message: &[u8], signature: &[u8]) -> Option<()> {
    let signature = p521::ecdsa::Signature::from_slice(signature).ok()?;
    p521::ecdsa::VerifyingKey::from_sec1_bytes(point).ok()?.verify(message, &signature).ok()
}

natives! { "crypt";
    fn generate_key(name: Str, bits: i64) -> Result<String> {
        let (kind, ..) = KINDS.iter().find(|(_, known, _)| *known == &*name).ok_or_else(|| invalid(()))?;
        Ok(armour("PRIVATE KEY", &Key::generate(*kind, bits as u32)?.to_pkcs8()))
    }

    fn public_key(text: Data) -> Result<String> { Ok(armour("PUBLIC KEY", &Key::public(&text)?.to_public_info())) }

    fn public_parts(text: Data) -> Result<Dict> {
        let key = Key::public(&text)?;
        match key.kind {
            Kind::Rsa => {
                let [modulus, exponent] = rsa_parts(&key.data, false).map_err(invalid)?;
                record([("e", exponent.into()), ("kty", "RSA".into()), ("n", modulus.into())])
            }
            Kind::Ed25519 => record([("crv", "Ed25519".into()), ("kty", "OKP".into()), ("x", key.data.into())]),
            curve => {
                let point = key.data.strip_prefix(&[4]).ok_or_else(|| invalid(()))?;
                let (x, y) = point.split_at(point.len() / 2);
                record([("crv", curve.name().into()), ("kty", "EC".into()), ("x", x.into()), ("y", y.into())])
            }
        }
    }

    fn wrap_key(text: Data, secret: Data) -> Result<Vec<u8>> {
        let key = rsa::PublicKey::from_pkcs1_der(&Key::public(&text)?.data).map_err(failed("expected an RSA key"))?;
        key.oaep_encrypt::<Sha256>(&secret).map_err(failed("RSA-OAEP-256"))
    }

    fn unwrap_key(text: Data, wrapped: Data) -> Result<Option<Vec<u8>>> {
        let key = rsa::PrivateKey::from_pkcs1_der(&Key::private(&text)?.data).map_err(failed("expected an RSA key"))?;
        Ok(key.oaep_decrypt::<Sha256>(&wrapped).ok())
    }

    fn sign_message(algorithm: Str, key: Data, message: Data) -> Result<Vec<u8>> {
        let digest = match algorithm.as_str() {
            "HS256" => ring::hmac::HMAC_SHA256,
            "HS384" => ring::hmac::HMAC_SHA384,
            "HS512" => ring::hmac::HMAC_SHA512,
            _ => return Key::private(&key)?.sign(&algorithm, &message),
        };
        Ok(ring::hmac::sign(&ring::hmac::Key::new(digest, &key), &message).as_ref().to_vec())
    }

    fn verify_message(algorithm: Str, parts: Dict, message: Data, signature: Data) -> Result<bool> {
        let part = |name| required::<Data>(parts, name).map(|data| data.to_vec());
        let rsa = || Ok::<_, Error>(integers(&[part("n")?, part("e")?]));
        let point = || Ok::<_, Error>([vec![4], part("x")?, part("y")?].concat());
        let (scheme, key): (&dyn schemes::VerificationAlgorithm, _) = match algorithm.as_str() {
            "RS256" | "RS384" | "RS512" if part("n")?.len() < 2048 / 8 => {
                return Ok(verify_small_rsa(&rsa()?, &algorithm, &message, &signature));
            }
            "RS256" => (&schemes::RSA_PKCS1_2048_8192_SHA256, rsa()?),
            "RS384" => (&schemes::RSA_PKCS1_2048_8192_SHA384, rsa()?),
            "RS512" => (&schemes::RSA_PKCS1_2048_8192_SHA512, rsa()?),
            "ES256" => (&schemes::ECDSA_P256_SHA256_FIXED, point()?),
            "ES384" => (&schemes::ECDSA_P384_SHA384_FIXED, point()?),
            "ES512" => return Ok(verify_p521(&point()?, &message, &signature).is_some()),
            "EdDSA" => (&schemes::ED25519, part("x")?),
            _ => return Ok(false),
        };
        Ok(UnparsedPublicKey::new(scheme, key).verify(&message, &signature).is_ok())
    }
}
