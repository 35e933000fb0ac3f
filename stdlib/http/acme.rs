//! Orders for certificates from an ACME authority, proved by the TLS-ALPN-01 challenge of RFC 8737.

use super::body::Outgoing;
use super::client::Call;
use crate::convert::{Data, failed, record};
use crate::keys::{Key, armour};
use crate::net::events::wait_for;
use crate::net::{connect::connect, deadline, tls};
use bytes::Bytes;
use gebc_runtime::socket::failure;
use gebc_runtime::task::Turns;
use gebc_runtime::{Dict, Error, Handle, Result, blocking, natives, sleep};
use http::header::HOST;
use http::{Request, Response, Uri};
use hyper::body::Body;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, HttpClient, Identifier, NewOrder, Order,
    OrderStatus,
};
use rustls::pki_types::{PrivateKeyDer, PrivatePkcs8KeyDer};
use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

const REQUEST_TIMEOUT_MS: i64 = 30_000;
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Its requests park the task that polls them, so their futures are always ready.
struct Caller(Arc<rustls::ClientConfig>);

impl Caller {
    fn fetch(&self, request: Request<BodyWrapper<Bytes>>) -> std::result::Result<BytesResponse, Failure> {
        let (mut head, mut body) = request.into_parts();
        let authority = head
            .uri
            .authority()
            .filter(|_| head.uri.scheme_str() == Some("https"))
            .ok_or("expected an https URL")?
            .clone();
        let address = format!("{}:{}", authority.host(), authority.port_u16().unwrap_or(443));
        let socket = Arc::new(connect(&address, socket2::Type::STREAM, deadline(REQUEST_TIMEOUT_MS))?);
        tls::connect(&socket, self.0.clone(), authority.host().trim_matches(['[', ']']))?;
        head.headers.insert(HOST, authority.as_str().parse()?);
        head.uri = head.uri.path_and_query().cloned().map(Uri::from).unwrap_or_default();
        let frame = wait_for(std::future::poll_fn(|context| Pin::new(&mut body).poll_frame(context)), None)?;
        let body = Outgoing::Whole(frame.and_then(|frame| frame.ok()?.into_data().ok()).unwrap_or_default());
        let mut call = Call::begin(&socket, Request::from_parts(head, body), None)?;
        let head = call.read_head()?;
        Ok(Response::from_parts(head, Outgoing::Whole(call.read_all()?.into())).into())
    }
}

impl HttpClient for Caller {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = std::result::Result<BytesResponse, instant_acme::Error>> + Send>> {
        Box::pin(std::future::ready(self.fetch(request).map_err(instant_acme::Error::Other)))
    }
}

/// A certificate that proves control of a host, and its key.
fn proof(host: &str, digest: &[u8]) -> std::result::Result<[String; 2], rcgen::Error> {
    let (mut parameters, key) = (rcgen::CertificateParams::new([host.to_owned()])?, rcgen::KeyPair::generate()?);
    parameters.custom_extensions.push(rcgen::CustomExtension::new_acme_identifier(digest));
    Ok([parameters.self_signed(&key)?.pem(), armour("PRIVATE KEY", key.serialized_der())])
}

struct Applicant {
    caller: Caller,
    directory: String,
    key: PrivatePkcs8KeyDer<'static>,
    email: String,
}

/// There is no proof if the authority remembers an earlier one.
async fn place(applicant: Applicant, host: &str) -> std::result::Result<(Order, Option<[String; 2]>), Failure> {
    let Applicant { caller, directory, key, email } = applicant;
    let key = (instant_acme::Key::from_pkcs8_der(key.clone_key())?, PrivateKeyDer::Pkcs8(key));
    let (account, _) = Account::builder_with_http(Box::new(caller)).create_from_key(key, directory).await?;
    if !email.is_empty() {
        account.update_contacts(&[&format!("mailto:{email}")]).await?;
    }
    let mut order = account.new_order(&NewOrder::new(&[Identifier::Dns(host.into())])).await?;
    let mut authorizations = order.authorizations();
    let mut authorization = authorizations.next().await.ok_or("the order has no authorization")??;
    let mut shown = None;
    if authorization.status != AuthorizationStatus::Valid {
        let challenge =
            authorization.challenge(ChallengeType::TlsAlpn01).ok_or("no tls-alpn-01 challenge is offered")?;
        shown = Some(proof(host, challenge.key_authorization().digest().as_ref())?);
    }
    Ok((order, shown))
}

async fn wait_for_status(order: &mut Order, wanted: OrderStatus) -> std::result::Result<(), Failure> {
    let (began, mut pause) = (Instant::now(), Duration::from_millis(100));
    while began.elapsed() < LONGEST_WAIT {
        let state = order.refresh().await?;
        match state.status {
            status if status == wanted => return Ok(()),
            OrderStatus::Invalid => return Err(refusal(order).await.into()),
            _ => sleep(pause),
        }
        pause = LONGEST_PAUSE.min(pause * 2);
    }
    Err("the authority took too long".into())
}

async fn refusal(order: &mut Order) -> String {
    let mut problem = order.state().error.clone();
    if let Some(Ok(mut authorization)) = order.authorizations().next().await
        && let Ok(state) = authorization.refresh().await
    {
        problem = state.challenges.iter().find_map(|challenge| challenge.error.clone()).or(problem);
    }
    problem.map_or_else(|| "the authority refused the order".into(), |problem| problem.to_string())
}

async fn complete(order: &mut Order, request: &[u8]) -> std::result::Result<String, Failure> {
    if let Some(authorization) = order.authorizations().next().await
        && let mut authorization = authorization?
        && authorization.status == AuthorizationStatus::Pending
        && let Some(mut challenge) = authorization.challenge(ChallengeType::TlsAlpn01)
    {
        challenge.set_ready().await?;
    }
    wait_for_status(order, OrderStatus::Ready).await?;
    order.finalize_csr(request).await?;
    wait_for_status(order, OrderStatus::Valid).await?;
    Ok(order.certificate().await?.ok_or("the authority sent no certificate")?)
}

fn run<T>(future: impl Future<Output = std::result::Result<T, Failure>>) -> Result<T> {
    wait_for(future, None)
        .unwrap_or_else(|error| Err(error.into()))
        .map_err(|error| Error::io(format!("acme: {error}")))
}

fn replace_file(folder: &Path, name: &str, text: &str) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let draft = folder.join(format!(".{name}.{}", std::process::id()));
    let mut file = File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()?;
    fs::rename(draft, folder.join(name))
}

natives! { "http";
    fn write_privately(folder: String, name: String, text: String) -> Result<()> {
        blocking(|| replace_file(folder.as_ref(), &name, &text)).map_err(|error| failure("write to", &folder, &error))
    }

    fn place_order(directory: String, account_key: Data, email: String, host: String) -> Result<Dict> {
        let (caller, key) = (Caller(tls::client_config(Dict::new())?), Key::private(&account_key)?.to_pkcs8().into());
        let (order, proof) = run(place(Applicant { caller, directory, key, email }, &host))?;
        let [certificate, key] = proof.map_or([None, None], |proof| proof.map(Some));
        record([("cert", certificate.into()), ("key", key.into()), ("order", Handle::light(Turns::new(order)).into())])
    }

    fn complete_order(order: Handle<Turns<Order>>, request: Data) -> Result<String> {
        let request = pem::parse(&*request).map_err(failed("invalid PEM"))?;
        order.with(|order| run(complete(order, request.contents())))
    }
}
