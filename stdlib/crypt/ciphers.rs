//! Authenticated encryption with a random nonce.

use crate::convert::{Data, Index, failed, record};
use crate::secrets::random_data;
use aes_gcm::Aes256Gcm;
use aes_gcm::aead::{Aead, KeyInit, Nonce, Payload};
use chacha20poly1305::XChaCha20Poly1305;
use gebc_runtime::{Bytes, Dict, Error, Result, natives};

fn keyed<C: KeyInit>(key: &[u8]) -> Result<C> {
    C::new_from_slice(key).map_err(|_| Error::runtime(format!("the key must be 32 bytes, got {}", key.len())))
}

fn nonce_of<C: Aead>(data: &[u8]) -> Result<Nonce<C>> {
    let wrong = |_| Error::runtime(format!("the nonce must be {} bytes, got {}", size_of::<Nonce<C>>(), data.len()));
    Nonce::<C>::try_from(data).map_err(wrong)
}

fn encrypt<C: Aead + KeyInit>(key: &[u8], plaintext: &[u8], associated: &[u8]) -> Result<Dict> {
    let nonce = random_data(Index(size_of::<Nonce<C>>() as i64))?;
    let payload = Payload { msg: plaintext, aad: associated };
    let ciphertext = keyed::<C>(key)?.encrypt(&nonce_of::<C>(&nonce)?, payload).map_err(failed("encryption failed"))?;
    record([("ciphertext", Bytes::try_new(&ciphertext)?.into()), ("nonce", nonce.into())])
}

fn decrypt<C: Aead + KeyInit>(key: &[u8], nonce: &[u8], ciphertext: &[u8], associated: &[u8]) -> Result<Vec<u8>> {
    let payload = Payload { msg: ciphertext, aad: associated };
    keyed::<C>(key)?.decrypt(&nonce_of::<C>(nonce)?, payload).map_err(|_| Error::runtime("authentication failed"))
}

natives! { "crypt";
    fn aes_encrypt(key: Data, plaintext: Data, associated: Data) -> Result<Dict> {
        encrypt::<Aes256Gcm>(&key, &plaintext, &associated)
    }

    fn aes_decrypt(key: Data, nonce: Bytes, ciphertext: Bytes, associated: Data) -> Result<Vec<u8>> {
        decrypt::<Aes256Gcm>(&key, &nonce, &ciphertext, &associated)
    }

    fn chacha20_encrypt(key: Data, plaintext: Data, associated: Data) -> Result<Dict> {
        encrypt::<XChaCha20Poly1305>(&key, &plaintext, &associated)
    }

    fn chacha20_decrypt(key: Data, nonce: Bytes, ciphertext: Bytes, associated: Data) -> Result<Vec<u8>> {
        decrypt::<XChaCha20Poly1305>(&key, &nonce, &ciphertext, &associated)
    }
}
