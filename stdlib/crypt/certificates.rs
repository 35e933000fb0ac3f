//! X.509 certificates and signing requests.

use crate::convert::{Data, failed, option, record, required};
use crate::keys::{Key, armour, random_bytes};
use crate::signatures::{StandIn, seal, verify};
use gebc_runtime::{Bytes, Dict, Error, List, Result, Str, blocking, natives};
use p12_keystore::{CertificateBag, Pkcs12Archive};
use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, KeyUsagePurpose, SanType};
use std::net::IpAddr;
use std::time::{Duration, SystemTime};
use x509_parser::prelude::{
    ASN1Time, FromDer, GeneralName, ParsedExtension, X509Certificate, X509CertificationRequest, X509Name,
};

/// The key in a `subject` dict, the short name, and the last number of the identifier under 2.5.4.
const NAME_PARTS: [(&str, &str, u64); 6] = [
    ("country", "C", 6),
    ("state", "ST", 8),
    ("locality", "L", 7),
    ("organization", "O", 10),
    ("organizationalUnit", "OU", 11),
    ("commonName", "CN", 3),
];

/// Places among the fields of a certificate's signed part.
const ISSUER_FIELD: usize = 3;
const SUBJECT_FIELD: usize = 5;

pub fn parse(der: &[u8]) -> Result<X509Certificate<'_>> {
    Ok(x509_parser::parse_x509_certificate(der).map_err(failed("invalid certificate"))?.1)
}

fn unarmoured(text: &[u8]) -> Result<Vec<u8>> {
    Ok(pem::parse(text).map_err(failed("invalid PEM"))?.into_contents())
}

fn name_parts<'a>(name: &'a X509Name) -> impl Iterator<Item = (&'static str, &'static str, &'a str)> {
    name.iter_attributes().filter_map(|attribute| {
        let known =
            NAME_PARTS.iter().find(|(.., number)| attribute.attr_type().as_bytes() == [0x55, 4, *number as u8])?;
        Some((known.0, known.1, attribute.as_str().ok()?))
    })
}

pub fn name_dict(name: &X509Name) -> Result<Dict> {
    let dict = Dict::new();
    name_parts(name).try_for_each(|(key, _, value)| dict.insert(key, value))?;
    Ok(dict)
}

/// As RFC 4514 writes it: the most specific part first.
fn name_text(name: &X509Name) -> String {
    let escaped = |value: &str| value.replace('\\', "\\\\").replace(',', "\\,").replace('+', "\\+");
    let mut parts: Vec<_> = name_parts(name).map(|(_, short, value)| format!("{short}={}", escaped(value))).collect();
    parts.reverse();
    parts.join(",")
}

fn timestamp(time: ASN1Time) -> String {
    let time = time.to_datetime();
    let (hour, minute, second) = time.to_hms();
    format!("{:04}-{:02}-{:02}T{hour:02}:{minute:02}:{second:02}Z", time.year(), time.month() as u8, time.day())
}

/// The host names and the addresses that a certificate covers.
fn alternative_names(certificate: &X509Certificate) -> (Vec<String>, Vec<String>) {
    let extension = certificate.subject_alternative_name().ok().flatten();
    hosts_and_addresses(extension.iter().flat_map(|names| &names.value.general_names))
}

fn hosts_and_addresses<'a>(names: impl Iterator<Item = &'a GeneralName<'a>>) -> (Vec<String>, Vec<String>) {
    let (mut hosts, mut addresses) = (Vec::new(), Vec::new());
    for name in names {
        match *name {
            GeneralName::DNSName(host) => hosts.push(host.to_owned()),
            GeneralName::IPAddress(data) => {
                let address = <[u8; 4]>::try_from(data)
                    .map(IpAddr::from)
                    .or_else(|_| <[u8; 16]>::try_from(data).map(IpAddr::from));
                addresses.extend(address.map(|address| address.to_string()));
            }
            _ => {}
        }
    }
    (hosts, addresses)
}

/// What a handler is told of a client's certificate.
pub fn summary(der: &[u8]) -> Result<Dict> {
    let certificate = parse(der)?;
    record([
        ("subject", name_text(certificate.subject()).into()),
        ("issuer", name_text(certificate.issuer()).into()),
        ("serialNumber", certificate.serial.to_str_radix(16).into()),
        ("notBefore", timestamp(certificate.validity.not_before).into()),
        ("notAfter", timestamp(certificate.validity.not_after).into()),
        ("dnsNames", alternative_names(&certificate).0.into()),
    ])
}

/// The private key under an option's name, and the stand-in for it.
fn key_pair(options: Dict, name: &str) -> Result<(Key, StandIn)> {
    let key = Key::private(&required::<Data>(options, name)?)?;
    key.public_half().map(|public| (key, StandIn(public)))
}

fn identity(options: Dict) -> Result<CertificateParams> {
    let lists = [option::<List>(options, "dnsNames")?, option(options, "ipAddresses")?];
    let names =
        lists.into_iter().flatten().flat_map(List::iter).map(|name| name.to()).collect::<Result<Vec<String>>>()?;
    let mut parameters = CertificateParams::new(names).map_err(failed("invalid name"))?;
    parameters.distinguished_name = rcgen::DistinguishedName::new();
    let subject = option(options, "subject")?.unwrap_or_else(Dict::new);
    for (key, _, number) in NAME_PARTS {
        if let Some(value) = option::<String>(subject, key)? {
            parameters.distinguished_name.push(DnType::from_oid(&[2, 5, 4, number]), value);
        }
    }
    Ok(parameters)
}

fn set_terms(parameters: &mut CertificateParams, options: Dict, is_authority: bool) -> Result<()> {
    let days = option::<i64>(options, "validDays")?.unwrap_or(365);
    if !(1..=365_000).contains(&days) {
        return Err(Error::value("validDays must be from 1 to 365000"));
    }
    parameters.not_before = (SystemTime::now() - Duration::from_secs(60)).into();
    parameters.not_after = (SystemTime::now() + Duration::from_secs(days as u64 * 86_400)).into();
    parameters.serial_number = Some(random_bytes(16)?.into());
    parameters.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    parameters.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    parameters.is_ca = IsCa::ExplicitNoCa;
    if is_authority {
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters.key_usages.push(KeyUsagePurpose::KeyCertSign);
    }
    Ok(())
}

/// The names that a request asks for. Its other extensions are for the authority to decide.
fn requested_names(request: &X509CertificationRequest) -> Result<Vec<SanType>> {
    let mut wanted = Vec::new();
    for extension in request.requested_extensions().into_iter().flatten() {
        let ParsedExtension::SubjectAlternativeName(names) = extension else { continue };
        let (hosts, addresses) = hosts_and_addresses(names.general_names.iter());
        wanted.extend(
            CertificateParams::new([hosts, addresses].concat()).map_err(failed("invalid name"))?.subject_alt_names,
        );
        for name in &names.general_names {
            match *name {
                GeneralName::RFC822Name(text) => {
                    wanted.push(SanType::Rfc822Name(text.try_into().map_err(failed("invalid name"))?))
                }
                GeneralName::URI(text) => wanted.push(SanType::URI(text.try_into().map_err(failed("invalid name"))?)),
                _ => {}
            }
        }
    }
    Ok(wanted)
}

fn issue(options: Dict) -> Result<Vec<u8>> {
    let [request, authority] = ["csr", "caCert"].map(|name| unarmoured(&required::<Data>(options, name)?));
    let (request, authority_der) = (request?, authority?);
    let request = X509CertificationRequest::from_der(&request).map_err(failed("invalid signing request"))?.1;
    let (asked, authority) = (&request.certification_request_info, parse(&authority_der)?);
    if !verify(&asked.subject_pki, &request.signature_algorithm, &request.signature_value, asked.raw) {
        return Err(Error::runtime("crypt.signCertificate: the request's signature is wrong"));
    }
    let (signer, stand_in) = key_pair(options, "caKey")?;
    if stand_in.0.data != *authority.public_key().subject_public_key.data {
        return Err(Error::runtime("crypt.signCertificate: caKey is not the key of caCert"));
    }
    let mut parameters = identity(options)?;
    let requested = requested_names(&request)?;
    parameters.subject_alt_names.retain(|name| !requested.contains(name));
    parameters.subject_alt_names.splice(..0, requested);
    set_terms(&mut parameters, options, option(options, "isCA")?.unwrap_or(false))?;
    // The names are copied byte for byte, since a chain is built by comparing them so.
    let issuer = rcgen::Issuer::new(CertificateParams::default(), stand_in);
    let subject = StandIn(Key::from_public_info(asked.subject_pki.raw)?);
    let draft = parameters.signed_by(&subject, &issuer).map_err(failed("crypt.signCertificate"))?;
    seal(draft.der(), &subject, &signer, |fields| {
        fields[ISSUER_FIELD] = authority.subject().as_raw().into();
        fields[SUBJECT_FIELD] = asked.subject.as_raw().into();
    })
}

natives! { "crypt";
    fn sign_own_certificate(options: Dict) -> Result<String> {
        let (mut parameters, (key, stand_in)) = (identity(options)?, key_pair(options, "key")?);
        set_terms(&mut parameters, options, option(options, "isCA")?.unwrap_or(true))?;
        let draft = parameters.self_signed(&stand_in).map_err(failed("crypt.generateSelfSignedCert"))?;
        Ok(armour("CERTIFICATE", &seal(draft.der(), &stand_in, &key, |_| ())?))
    }

    fn generate_csr(options: Dict) -> Result<String> {
        let (key, stand_in) = key_pair(options, "key")?;
        let draft = identity(options)?.serialize_request(&stand_in).map_err(failed("crypt.generateCsr"))?;
        Ok(armour("CERTIFICATE REQUEST", &seal(draft.der(), &stand_in, &key, |_| ())?))
    }

    fn sign_certificate(options: Dict) -> Result<String> { Ok(armour("CERTIFICATE", &issue(options)?)) }

    fn pkcs12_decode(archive: Bytes, password: Str) -> Result<Dict> {
        let mut archive = blocking(|| Pkcs12Archive::from_pkcs12(&archive, &password).map_err(|error| match error {
            p12_keystore::error::Error::MacError(_) => "the password is wrong".into(),
            error => error.to_string(),
        })).map_err(failed("crypt.pkcs12Decode"))?;
        let key = archive.keys.first().ok_or_else(|| Error::runtime("crypt.pkcs12Decode: the archive holds no private key"))?;
        let marked = archive.certs.iter().position(|bag| bag.local_key_id.is_some() && bag.local_key_id.as_deref() == key.local_key_id.as_ref().map(AsRef::as_ref));
        let as_pem = |bag: CertificateBag| armour("CERTIFICATE", bag.cert.as_der());
        let leaf = (!archive.certs.is_empty()).then(|| as_pem(archive.certs.remove(marked.unwrap_or(0))));
        let others: Vec<String> = archive.certs.into_iter().map(as_pem).collect();
        record([("key", armour("PRIVATE KEY", key.key.as_der()).into()), ("cert", leaf.into()), ("caCerts", others.into())])
    }

    fn parse_cert(text: Data) -> Result<Dict> {
        let der = unarmoured(&text)?;
        let (certificate, described, extensions) = (parse(&der)?, summary(&der)?, List::new());
        for extension in certificate.extensions() {
            let identifier = extension.oid.to_id_string();
            extensions.push(record([("oid", identifier.into()), ("critical", extension.critical.into()), ("value", extension.value.into())])?)?;
        }
        let kind = Key::from_public_info(certificate.public_key().raw).map_or("unknown", |key| key.kind.name());
        described.insert("subject", name_dict(certificate.subject())?)?;
        described.insert("issuer", name_dict(certificate.issuer())?)?;
        described.insert("ipAddresses", alternative_names(&certificate).1)?;
        described.insert("keyType", if kind.starts_with("P-") { "EC" } else { kind })?;
        described.insert("isCA", certificate.is_ca())?;
        described.insert("publicKey", armour("PUBLIC KEY", certificate.public_key().raw))?;
        described.insert("extensions", extensions)?;
        Ok(described)
    }
}
