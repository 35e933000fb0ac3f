//! TLS over a socket, and the settings of clients and servers.

use crate::convert::{Data, failed, option, required};
use gebc_runtime::socket::{Layer, Raw, Socket};
use gebc_runtime::task::Interest;
use gebc_runtime::{Dict, Error, List, Result, lock};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::{Accepted, Acceptor, ParsedCertificate, WebPkiClientVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    ClientConfig, Connection, DigitallySignedStruct, InconsistentKeys, RootCertStore, ServerConfig, SignatureScheme,
};
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::sync::{Arc, LazyLock, Mutex};

const SYSTEM_BUNDLES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

const CUT_HANDSHAKE: &str = "the peer closed the connection during the handshake";
/// A fatal `unrecognized_name` alert, as one record.
const UNKNOWN_NAME_ALERT: [u8; 7] = [21, 3, 3, 0, 2, 2, 112];

/// The lock is held only for steps that do not wait, so one task can read while another writes.
struct Tls(Mutex<Connection>);

fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "it lacks post-quantum key exchange, but builds far faster than aws-lc")]
    static PROVIDER: LazyLock<Arc<CryptoProvider>> =
        LazyLock::new(|| Arc::new(super::p521::added_to(rustls::crypto::ring::default_provider())));
    PROVIDER.clone()
}

fn tls_error(error: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("tls: {error}"))
}

fn push_records(session: &mut Connection, socket: &Socket) -> io::Result<()> {
    while session.wants_write() {
        session.write_tls(&mut Raw(socket))?;
    }
    Ok(())
}

fn pull_records(session: &mut Connection, socket: &Socket) -> io::Result<usize> {
    let count = session.read_tls(&mut Raw(socket))?;
    if let Err(error) = session.process_new_packets() {
        // The alert tells the peer why.
        let _ = push_records(session, socket);
        return Err(tls_error(error));
    }
    Ok(count)
}

impl Layer for Tls {
    fn read(&self, socket: &Socket, buffer: &mut [u8]) -> io::Result<usize> {
        let mut session = lock(&self.0);
        loop {
            match session.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => pull_records(&mut session, socket)?,
                // Many peers close without saying so; the protocol above notices a cut message.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(0),
                outcome => return outcome,
            };
        }
    }

    fn write(&self, socket: &Socket, pieces: &[IoSlice]) -> io::Result<usize> {
        let mut session = lock(&self.0);
        push_records(&mut session, socket)?;
        session.writer().write_vectored(pieces)
    }

    fn flush(&self, socket: &Socket) -> io::Result<()> {
        push_records(&mut lock(&self.0), socket)
    }

    fn close(&self, socket: &Socket) {
        let mut session = lock(&self.0);
        session.send_close_notify();
        let _ = push_records(&mut session, socket);
    }

    fn peer_certificate(&self) -> Option<Vec<u8>> {
        lock(&self.0).peer_certificates()?.first().map(|certificate| certificate.to_vec())
    }

    fn protocol(&self) -> Option<Vec<u8>> {
        lock(&self.0).alpn_protocol().map(<[u8]>::to_vec)
    }
}

fn shake_hands(socket: &Socket, session: Connection) -> io::Result<()> {
    let tls = Tls(Mutex::new(session));
    let flush = || socket.retry(Interest::Write, || tls.flush(socket));
    flush()?;
    while lock(&tls.0).is_handshaking() {
        if socket.retry(Interest::Read, || pull_records(&mut lock(&tls.0), socket))? == 0 {
            return Err(tls_error(CUT_HANDSHAKE));
        }
        flush()?;
    }
    socket.layer.set(Box::new(tls)).map_err(|_| tls_error("the connection is already encrypted"))
}

pub fn connect(socket: &Socket, config: Arc<ClientConfig>, host: &str) -> io::Result<()> {
    let name = ServerName::try_from(host.to_owned()).map_err(tls_error)?;
    shake_hands(socket, rustls::ClientConnection::new(config, name).map_err(tls_error)?.into())
}

/// Sends the alert that goes with an error.
fn refuse(socket: &Socket, (error, mut alert): (rustls::Error, rustls::server::AcceptedAlert)) -> io::Error {
    let _ = alert.write_all(&mut Raw(socket));
    tls_error(error)
}

pub fn read_greeting(socket: &Socket) -> io::Result<Accepted> {
    let mut acceptor = Acceptor::default();
    loop {
        if socket.retry(Interest::Read, || acceptor.read_tls(&mut Raw(socket)))? == 0 {
            return Err(tls_error(CUT_HANDSHAKE));
        }
        if let Some(greeting) = acceptor.accept().map_err(|failure| refuse(socket, failure))? {
            return Ok(greeting);
        }
    }
}

pub fn accept(socket: &Socket, greeting: Accepted, config: Option<Arc<ServerConfig>>) -> io::Result<()> {
    let Some(config) = config else {
        let _ = Raw(socket).write_all(&UNKNOWN_NAME_ALERT);
        let host = greeting.client_hello().server_name().unwrap_or_default().to_owned();
        return Err(tls_error(format!("no certificate for {host:?}")));
    };
    shake_hands(socket, greeting.into_connection(config).map_err(|failure| refuse(socket, failure))?.into())
}

/// The machine's roots in PEM. An empty container has none, and Mozilla's are used there.
pub fn system_bundle() -> Option<Vec<u8>> {
    let mut paths = std::env::var("SSL_CERT_FILE").into_iter().chain(SYSTEM_BUNDLES.map(String::from));
    paths.find_map(|path| std::fs::read(path).ok())
}

static SYSTEM_CERTIFICATES: LazyLock<Option<Vec<CertificateDer>>> =
    LazyLock::new(|| Some(CertificateDer::pem_slice_iter(&system_bundle()?).flatten().collect()));

static SYSTEM_ROOTS: LazyLock<RootCertStore> = LazyLock::new(|| {
    let Some(certificates) = &*SYSTEM_CERTIFICATES else {
        return RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates.iter().cloned());
    roots
});

#[derive(Debug)]
struct Verifier {
    /// `None` if nothing is to be checked.
    roots: Option<RootCertStore>,
    /// A server may present one of these itself, even one that is marked as an authority.
    trusted: Vec<CertificateDer<'static>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

type Verdict<T> = std::result::Result<T, rustls::Error>;

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Verdict<ServerCertVerified> {
        if let Some(roots) = &self.roots {
            let parsed = ParsedCertificate::try_from(leaf)?;
            let is_current =
                || x509_parser::parse_x509_certificate(leaf).is_ok_and(|(_, leaf)| leaf.validity.is_valid());
            if !(self.trusted.iter().any(|trusted| trusted == leaf) && is_current()) {
                verify_server_cert_signed_by_trust_anchor(&parsed, roots, intermediates, now, self.algorithms.all)?;
            }
            if self.checks_name {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Verdict<HandshakeSignatureValid> {
        verify_tls12_signature(message, leaf, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Verdict<HandshakeSignatureValid> {
        verify_tls13_signature(message, leaf, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn certificates(name: &str, pem: &[u8]) -> Result<Vec<CertificateDer<'static>>> {
    let found: Vec<_> = CertificateDer::pem_slice_iter(pem).flatten().collect();
    if found.is_empty() { Err(Error::runtime(format!("tls.{name} holds no PEM certificate"))) } else { Ok(found) }
}

fn private_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(pem).map_err(failed("tls: invalid private key"))
}

fn with_roots(mut roots: RootCertStore, added: &[CertificateDer<'static>]) -> Result<RootCertStore> {
    added.iter().try_for_each(|root| roots.add(root.clone())).map_err(failed("tls: invalid certificate"))?;
    Ok(roots)
}

pub fn client_config(options: Dict) -> Result<Arc<ClientConfig>> {
    let mut trusted =
        option::<Data>(options, "caCerts")?.map(|pem| certificates("caCerts", &pem)).transpose()?.unwrap_or_default();
    let roots = match (option(options, "verify")?, option(options, "caCertsOnly")?) {
        (Some(false), _) => None,
        (_, Some(true)) => Some(with_roots(RootCertStore::empty(), &trusted)?),
        _ => {
            let roots = with_roots(SYSTEM_ROOTS.clone(), &trusted)?;
            trusted.extend(SYSTEM_CERTIFICATES.iter().flatten().map(|known| CertificateDer::from(known.as_ref())));
            Some(roots)
        }
    };
    let algorithms = provider().signature_verification_algorithms;
    let checks_name = option(options, "verifyName")?.unwrap_or(true);
    let verifier = Arc::new(Verifier { roots, trusted, checks_name, algorithms });
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(failed("tls"))?
        .dangerous()
        .with_custom_certificate_verifier(verifier);
    Ok(Arc::new(match (option::<Data>(options, "clientCert")?, option::<Data>(options, "clientKey")?) {
        (None, None) => builder.with_no_client_auth(),
        (Some(chain), Some(key)) => builder
            .with_client_auth_cert(certificates("clientCert", &chain)?, private_key(&key)?)
            .map_err(failed("tls"))?,
        _ => return Err(Error::runtime("tls.clientCert and tls.clientKey must be given together")),
    }))
}

pub fn server_config(options: Dict) -> Result<Arc<ServerConfig>> {
    let verifier = match (option::<Data>(options, "clientCa")?, option::<String>(options, "clientAuth")?.as_deref()) {
        (None, None) => WebPkiClientVerifier::no_client_auth(),
        (None, Some(_)) => return Err(Error::runtime("tls.clientAuth needs tls.clientCa")),
        (Some(pem), mode) => {
            let roots = with_roots(RootCertStore::empty(), &certificates("clientCa", &pem)?)?;
            let builder = WebPkiClientVerifier::builder_with_provider(Arc::new(roots), provider());
            match mode {
                None | Some("require") => builder.build(),
                Some("optional") => builder.allow_unauthenticated().build(),
                Some(_) => return Err(Error::runtime("tls.clientAuth must be \"require\" or \"optional\"")),
            }
            .map_err(failed("tls"))?
        }
    };
    let (chain, key) = (required::<Data>(options, "cert")?, required::<Data>(options, "key")?);
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(failed("tls"))?
        .with_client_cert_verifier(verifier);
    let (chain, key) = (certificates("cert", &chain)?, private_key(&key)?);
    let certified = CertifiedKey::new(chain, provider().key_provider.load_private_key(key).map_err(failed("tls"))?);
    let mut protocols = Vec::new();
    for protocol in option::<List>(options, "protocols")?.into_iter().flat_map(List::iter) {
        protocols.push(protocol.to::<String>()?.into_bytes());
    }
    match certified.keys_match() {
        Ok(()) | Err(rustls::Error::InconsistentKeys(InconsistentKeys::Unknown)) => {}
        Err(rustls::Error::InconsistentKeys(_)) => return Err(Error::runtime("tls.key is not the key of tls.cert")),
        // The answer to an ACME challenge has a critical extension that the check cannot read.
        Err(_) if protocols == [b"acme-tls/1"] => {}
        Err(error) => return Err(failed("tls")(error)),
    }
    let mut config = builder.with_cert_resolver(Arc::new(SingleCertAndKey::from(certified)));
    config.alpn_protocols = protocols;
    Ok(Arc::new(config))
}
