//! X.509 certificates and signing requests.

use crate::convert::{Data, failed, option, record, required};
use crate::keys::{Key, Kind, armour, random_bytes};
use gebc_runtime::{Dict, Error, List, Result, natives};
use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair, KeyUsagePurpose};
use std::net::IpAddr;
use std::time::{Duration, SystemTime};
use x509_parser::prelude::{ASN1Time, GeneralName, X509Certificate, X509Name};

/// The key in a `subject` dict, the short name, and the last number of the identifier under 2.5.4.
const NAME_PARTS: [(&str, &str, u64); 6] = [
    ("country", "C", 6),
    ("state", "ST", 8),
    ("locality", "L", 7),
    ("organization", "O", 10),
    ("organizationalUnit", "OU", 11),
    ("commonName", "CN", 3),
];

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
    let (mut hosts, mut addresses) = (Vec::new(), Vec::new());
    for name in
        certificate.subject_alternative_name().into_iter().flatten().flat_map(|names| &names.value.general_names)
    {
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

fn key_pair(options: Dict, name: &str) -> Result<KeyPair> {
    let key = Key::private(&required::<Data>(options, name)?)?;
    if key.kind == Kind::P521 {
        return Err(Error::runtime("a P-521 key cannot sign certificates or requests; use P-256 or P-384"));
    }
    KeyPair::try_from(key.to_pkcs8()).map_err(failed("invalid key"))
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

natives! { "crypt";
    fn sign_own_certificate(options: Dict) -> Result<String> {
        let mut parameters = identity(options)?;
        set_terms(&mut parameters, options, option(options, "isCA")?.unwrap_or(true))?;
        Ok(parameters.self_signed(&key_pair(options, "key")?).map_err(failed("crypt.generateSelfSignedCert"))?.pem())
    }

    fn generate_csr(options: Dict) -> Result<String> {
        let request = identity(options)?.serialize_request(&key_pair(options, "key")?);
        request.and_then(|request| request.pem()).map_err(failed("crypt.generateCsr"))
    }

    fn sign_certificate(options: Dict) -> Result<String> {
        let failure = failed("crypt.signCertificate");
        let mut request = rcgen::CertificateSigningRequestParams::from_pem(&required::<String>(options, "csr")?).map_err(&failure)?;
        for name in identity(options)?.subject_alt_names {
            if !request.params.subject_alt_names.contains(&name) {
                request.params.subject_alt_names.push(name);
            }
        }
        set_terms(&mut request.params, options, option(options, "isCA")?.unwrap_or(false))?;
        let issuer = rcgen::Issuer::from_ca_cert_pem(&required::<String>(options, "caCert")?, key_pair(options, "caKey")?);
        Ok(request.signed_by(&issuer.map_err(&failure)?).map_err(&failure)?.pem())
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
