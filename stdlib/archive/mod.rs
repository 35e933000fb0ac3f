//! Zip and tar archives, whole and in memory.

use crate::compress::{MAX_UNPACKED, read_within};
use crate::convert::{Data, failed, option, record, required};
use gebc_runtime::{Bytes, Dict, List, Result, Value, blocking, natives};
use std::io::{self, Cursor, Write};
use zip::write::SimpleFileOptions;

struct Entry {
    name: String,
    data: Vec<u8>,
    is_dir: bool,
}

impl Entry {
    fn of(value: Value) -> Result<Entry> {
        let fields: Dict = value.to()?;
        let is_dir = option(fields, "isDir")?.unwrap_or(false);
        let data = if is_dir { Vec::new() } else { required::<Data>(fields, "data")?.to_vec() };
        Ok(Entry { name: required(fields, "name")?, data, is_dir })
    }

    fn into_dict(self) -> Result<Dict> {
        let size = self.data.len();
        record([
            ("data", self.data.into()),
            ("isDir", self.is_dir.into()),
            ("name", self.name.into()),
            ("size", size.into()),
        ])
    }
}

fn read_zip(packed: &[u8]) -> io::Result<Vec<Entry>> {
    let (mut archive, mut allowance) = (zip::ZipArchive::new(Cursor::new(packed))?, MAX_UNPACKED);
    let count = archive.len();
    let read = |index| {
        let file = archive.by_index(index)?;
        Ok(Entry { name: file.name().to_owned(), is_dir: file.is_dir(), data: read_within(file, &mut allowance)? })
    };
    (0..count).map(read).collect()
}

fn write_zip(entries: Vec<Entry>) -> io::Result<Vec<u8>> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for entry in entries {
        if entry.is_dir {
            writer.add_directory(entry.name, SimpleFileOptions::default())?;
        } else {
            writer.start_file(entry.name, SimpleFileOptions::default())?;
            writer.write_all(&entry.data)?;
        }
    }
    Ok(writer.finish()?.into_inner())
}

fn read_tar(packed: &[u8]) -> io::Result<Vec<Entry>> {
    let mut allowance = MAX_UNPACKED;
    let read = |file: io::Result<tar::Entry<_>>| {
        let file = file?;
        let (name, is_dir) =
            (String::from_utf8_lossy(&file.path_bytes()).into_owned(), file.header().entry_type().is_dir());
        Ok(Entry { name, is_dir, data: read_within(file, &mut allowance)? })
    };
    tar::Archive::new(packed).entries()?.map(read).collect()
}

fn write_tar(mut entries: Vec<Entry>) -> io::Result<Vec<u8>> {
    entries.sort_by(|left, right| left.name.cmp(&right.name));
    let mut builder = tar::Builder::new(Vec::new());
    for entry in entries {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(if entry.is_dir { tar::EntryType::Directory } else { tar::EntryType::Regular });
        header.set_mode(if entry.is_dir { 0o755 } else { 0o644 });
        header.set_size(entry.data.len() as u64);
        builder.append_data(&mut header, entry.name, &entry.data[..])?;
    }
    builder.into_inner()
}

fn unpack(packed: &[u8], read: fn(&[u8]) -> io::Result<Vec<Entry>>) -> Result<List> {
    blocking(|| read(packed)).map_err(failed("cannot read the archive"))?.into_iter().map(Entry::into_dict).collect()
}

fn pack(entries: List, write: fn(Vec<Entry>) -> io::Result<Vec<u8>>) -> Result<Bytes> {
    let entries = entries.iter().map(Entry::of).collect::<Result<_>>()?;
    Bytes::try_new(&blocking(|| write(entries)).map_err(failed("cannot write the archive"))?)
}

natives! { "archive";
    fn zip_read(packed: Bytes) -> Result<List> { unpack(&packed, read_zip) }
    fn zip_write(entries: List) -> Result<Bytes> { pack(entries, write_zip) }
    fn tar_read(packed: Bytes) -> Result<List> { unpack(&packed, read_tar) }
    fn tar_write(entries: List) -> Result<Bytes> { pack(entries, write_tar) }
}
