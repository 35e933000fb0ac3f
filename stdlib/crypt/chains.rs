//! Chains of certificates, and DER as plain values.

use crate::certificates::{name_dict, parse};
use crate::convert::{Data, failed, record};
use crate::signatures::verify;
use gebc_runtime::rug::{Integer, integer::Order};
use gebc_runtime::{Bytes, Error, Int, List, Result, Value, natives};
use x509_parser::asn1_rs::{Any, Class, FromDer, Tag};
use x509_parser::prelude::{ParsedExtension, X509Certificate};

const DEEPEST_NESTING: usize = 100;
/// Bounds the search among certificates that sign one another.
const MOST_SIGNATURE_CHECKS: usize = 100;

struct Search<'a> {
    intermediates: &'a [X509Certificate<'a>],
    roots: &'a [X509Certificate<'a>],
    moment: i64,
    checks: usize,
    /// Why the latest candidate was turned down.
    cause: &'static str,
}

impl<'a> Search<'a> {
    fn is_usable(&mut self, certificate: &X509Certificate) -> bool {
        // To pass over a restriction would widen what its issuer allowed.
        let is_ignored_restriction =
            |extension: &x509_parser::prelude::X509Extension| match extension.parsed_extension() {
                ParsedExtension::NameConstraints(_) => true,
                ParsedExtension::UnsupportedExtension { .. } | ParsedExtension::ParseError { .. } => extension.critical,
                _ => false,
            };
        let validity = &certificate.validity;
        if !(validity.not_before.timestamp()..=validity.not_after.timestamp()).contains(&self.moment) {
            self.cause = "a certificate has expired or is not yet valid";
        } else if certificate.extensions().iter().any(is_ignored_restriction) {
            self.cause = "a certificate has name constraints or an unknown critical extension";
        } else {
            return true;
        }
        false
    }

    fn has_issued(&mut self, issuer: &X509Certificate, chain: &[&X509Certificate]) -> bool {
        let last = chain[chain.len() - 1];
        if issuer.subject().as_raw() != last.issuer().as_raw() || self.checks == MOST_SIGNATURE_CHECKS {
            return false;
        }
        self.checks += 1;
        let may_sign = issuer.basic_constraints().ok().flatten().is_some_and(|constraints| {
            constraints.value.ca
                && constraints.value.path_len_constraint.is_none_or(|most| chain.len() - 1 <= most as usize)
        });
        may_sign
            && issuer.key_usage().is_ok_and(|usage| usage.is_none_or(|usage| usage.value.key_cert_sign()))
            && verify(
                issuer.public_key(),
                &last.signature_algorithm,
                &last.signature_value,
                last.tbs_certificate.as_ref(),
            )
            && self.is_usable(issuer)
    }

    /// Extends the chain to a root, and tells whether it could.
    fn complete(&mut self, chain: &mut Vec<&'a X509Certificate<'a>>) -> bool {
        let (roots, intermediates) = (self.roots, self.intermediates);
        if roots.iter().any(|root| root.as_raw() == chain[chain.len() - 1].as_raw()) {
            return true;
        }
        for issuer in roots.iter().chain(intermediates) {
            if !chain.iter().any(|link| link.as_raw() == issuer.as_raw()) && self.has_issued(issuer, chain) {
                chain.push(issuer);
                if self.complete(chain) {
                    return true;
                }
                chain.pop();
            }
        }
        false
    }
}

/// Each text may hold several certificates.
fn blocks(texts: impl Iterator<Item = Value>) -> Result<Vec<pem::Pem>> {
    let parsed = texts.map(|text| pem::parse_many(&*text.to::<Data>()?).map_err(failed("invalid PEM")));
    Ok(parsed.collect::<Result<Vec<_>>>()?.concat())
}

fn certificates(blocks: &[pem::Pem]) -> Result<Vec<X509Certificate<'_>>> {
    blocks.iter().map(|block| parse(block.contents())).collect()
}

fn decode_all(mut data: &[u8], depth: usize) -> Result<List> {
    if depth > DEEPEST_NESTING {
        return Err(Error::runtime(format!("crypt.asn1Decode: nested more than {DEEPEST_NESTING} deep")));
    }
    let values = List::new();
    while !data.is_empty() {
        let (rest, element) = Any::from_der(data).map_err(failed("crypt.asn1Decode"))?;
        values.push(decode(element, depth)?)?;
        data = rest;
    }
    Ok(values)
}

fn decode(element: Any, depth: usize) -> Result<Value> {
    let (data, is_constructed) = (element.data, element.header.is_constructed());
    let content = || if is_constructed { decode_all(data, depth + 1).map(Value::from) } else { Ok(data.into()) };
    if element.class() != Class::Universal {
        let tag = element.tag().0.into();
        return Ok(record([("constructed", is_constructed.into()), ("tag", tag), ("value", content()?)])?.into());
    }
    Ok(match element.tag() {
        _ if is_constructed => content()?,
        Tag::Null => Value::NULL,
        Tag::Boolean => data.iter().any(|&byte| byte != 0).into(),
        Tag::Integer | Tag::Enumerated => {
            let is_negative = data.first().is_some_and(|&first| first >= 0x80);
            let offset = Integer::from(is_negative) << (8 * data.len());
            Int::from_rug(&(Integer::from_digits(data, Order::Msf) - offset)).into()
        }
        Tag::BitString => data.get(1..).unwrap_or_default().into(),
        Tag::Oid => element.oid().map_err(failed("crypt.asn1Decode"))?.to_id_string().into(),
        Tag::Utf8String | Tag::PrintableString | Tag::Ia5String | Tag::UtcTime | Tag::GeneralizedTime => {
            String::from_utf8_lossy(data).into_owned().into()
        }
        _ => content()?,
    })
}

natives! { "crypt";
    fn find_chain(leaf: Value, intermediates: List, roots: List, moment: Option<i64>) -> Result<List> {
        let texts = [blocks([leaf].into_iter())?, blocks(intermediates.iter())?, blocks(roots.iter())?];
        let [leaves, intermediates, roots] = [certificates(&texts[0])?, certificates(&texts[1])?, certificates(&texts[2])?];
        let leaf = leaves.first().ok_or_else(|| Error::runtime("crypt.verifyCertChain: the leaf is no certificate in PEM"))?;
        let moment = moment.unwrap_or(leaf.validity.not_before.timestamp());
        let cause = "certificate signed by unknown authority";
        let (mut search, mut chain) = (Search { intermediates: &intermediates, roots: &roots, moment, checks: 0, cause }, vec![leaf]);
        if !(search.is_usable(leaf) && search.complete(&mut chain)) {
            return Err(Error::runtime(format!("crypt.verifyCertChain: {}", search.cause)));
        }
        chain.iter().map(|link| name_dict(link.subject())).collect()
    }

    fn asn1_decode(der: Bytes) -> Result<Value> {
        let values = decode_all(&der, 0)?;
        values.iter().next().filter(|_| values.len() == 1).ok_or_else(|| Error::runtime("crypt.asn1Decode: expected exactly one value"))
    }
}
