//! Digests and message authentication.

mod ciphers;
mod passwords;

use crate::bytes::decode_base64;
use crate::convert::{Data, Index, failed};
use crate::secrets::random_data;
use data_encoding::HEXLOWER;
use gebc_runtime::{Result, Str, natives};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Digest;

fn digest<D: Digest>(data: &[u8]) -> String {
    HEXLOWER.encode(&D::digest(data))
}

natives! { "crypt";
    fn sha256(data: Data) -> String { digest::<sha2::Sha256>(&data) }
    fn sha512(data: Data) -> String { digest::<sha2::Sha512>(&data) }
    fn sha3_256(data: Data) -> String { digest::<sha3::Sha3_256>(&data) }
    fn blake2b(data: Data) -> String { digest::<blake2::Blake2b256>(&data) }
    fn sha1(data: Data) -> String { digest::<sha1::Sha1>(&data) }
    fn md5(data: Data) -> String { digest::<md5::Md5>(&data) }
    fn crc32(data: Data) -> u32 { crc32fast::hash(&data) }
    fn random_hex(count: Index) -> Result<String> { Ok(HEXLOWER.encode(&random_data(count)?)) }
    fn base64_decode(text: Str) -> Result<String> { String::from_utf8(decode_base64(&text)?).map_err(failed("crypt.base64Decode")) }

    fn hmac_sha256_bytes(secret: Data, message: Data) -> Result<Vec<u8>> {
        let keyed = Hmac::<sha2::Sha256>::new_from_slice(&secret).map_err(failed("crypt.hmacSha256"))?;
        Ok(keyed.chain_update(&*message).finalize().into_bytes().to_vec())
    }
}
