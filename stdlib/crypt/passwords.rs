//! Slow, salted hashes. They run as blocking calls, so other tasks go on meanwhile.

use crate::convert::{Index, failed, option};
use crate::secrets::{entropy, random_data, same_secret};
use argon2::{Algorithm, Argon2, Params, Version};
use data_encoding::BASE64_NOPAD;
use gebc_runtime::{Dict, Error, Result, Str, blocking, natives};
use std::ops::RangeInclusive;

/// The name, the default and the limits of each cost, in the order that a hash spells them. Memory is in KiB.
const COSTS: [(&str, u32, RangeInclusive<u32>); 3] =
    [("memory", 65_536, 8..=4 << 20), ("time", 3, 1..=32), ("parallelism", 4, 1..=255)];

fn setting(options: Dict, (name, default, limits): (&str, u32, RangeInclusive<u32>)) -> Result<u32> {
    let chosen = u32::try_from(option::<i64>(options, name)?.unwrap_or(default.into()))
        .ok()
        .filter(|chosen| limits.contains(chosen));
    chosen.ok_or_else(|| Error::runtime(format!("argon2: {name} must be from {} to {}", limits.start(), limits.end())))
}

fn derive(
    algorithm: &str,
    [memory, time, lanes]: [u32; 3],
    password: &str,
    salt: &[u8],
    size: usize,
) -> Result<Vec<u8>> {
    let algorithm = Algorithm::new(algorithm).map_err(failed("argon2"))?;
    let hasher =
        Argon2::new(algorithm, Version::V0x13, Params::new(memory, time, lanes, Some(size)).map_err(failed("argon2"))?);
    let mut key = vec![0; size];
    blocking(|| hasher.hash_password_into(password.as_bytes(), salt, &mut key)).map_err(failed("argon2"))?;
    Ok(key)
}

/// `None` if the hash is malformed, or costs more than any that this module would make.
fn fits_argon2(password: &str, hash: &str) -> Option<bool> {
    let ["", algorithm, "v=19", written, salt, key] = hash.split('$').collect::<Vec<_>>()[..] else { return None };
    let mut costs = [0; 3];
    for (index, (part, label)) in written.split(',').zip(["m=", "t=", "p="]).enumerate() {
        costs[index] = part.strip_prefix(label)?.parse().ok().filter(|cost| COSTS[index].2.contains(cost))?;
    }
    let (salt, key) = (BASE64_NOPAD.decode(salt.as_bytes()).ok()?, BASE64_NOPAD.decode(key.as_bytes()).ok()?);
    Some(same_secret(&derive(algorithm, costs, password, &salt, key.len()).ok()?, &key))
}

natives! { "crypt";
    fn argon2_hash(password: Str, algorithm: Str, options: Dict) -> Result<String> {
        let [memory, time, lanes] = COSTS.map(|cost| setting(options, cost));
        let (memory, time, lanes) = (memory?, time?, lanes?);
        let salt = random_data(Index(setting(options, ("saltLength", 16, 8..=1024))?.into()))?;
        let size = setting(options, ("keyLength", 32, 16..=1024))? as usize;
        let key = BASE64_NOPAD.encode(&derive(&algorithm, [memory, time, lanes], &password, &salt, size)?);
        Ok(format!("${algorithm}$v=19$m={memory},t={time},p={lanes}${}${key}", BASE64_NOPAD.encode(&salt)))
    }

    fn argon2_verify(password: Str, hash: Str) -> bool { fits_argon2(&password, &hash).unwrap_or(false) }

    fn bcrypt_hash(password: String, cost: Index) -> Result<String> {
        if password.len() > 72 || !(4..=31).contains(&cost.0) {
            return Err(Error::runtime("bcrypt takes a password of at most 72 bytes and a cost from 4 to 31"));
        }
        let salt = entropy()?;
        let parts = blocking(|| bcrypt::hash_with_salt(password, cost.0 as u32, salt)).map_err(failed("bcrypt"))?;
        Ok(parts.format_for_version(bcrypt::Version::TwoA))
    }

    fn bcrypt_verify(password: String, hash: String) -> bool { blocking(|| bcrypt::verify(password, &hash).unwrap_or(false)) }
}
