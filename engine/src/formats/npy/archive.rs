//! NumPy's `.npz` files: ZIP archives of `.npy` files.

use std::io::{Read, Write};

use flate2::CrcReader;

use super::{Header, dtype};
use crate::{
    ArraySource, Error, Result,
    formats::{
        damaged,
        input::Input,
        variables::{self, Variable},
        zip::{self, Member},
    },
};

const BUFFER_BYTES: u64 = 1 << 20;

pub fn open(input: Input, wanted: Option<&str>) -> Result<Box<dyn ArraySource>> {
    let (mut variables, mut members) = (Vec::new(), Vec::new());
    for member in zip::members(&input)? {
        let name = &member.name;
        // The Finder adds a file of its own for each one that it packs.
        if let Some(stem) = name.strip_suffix(".npy").filter(|_| !name.starts_with("__MACOSX/")) {
            let header =
                member.content(&input).and_then(Header::read).map_err(|e| e.within(name))?;
            let (shape, type_name) = (header.shape.clone(), dtype::type_name(&header.descr));
            variables.push(Variable { name: stem.into(), shape, type_name, ..Variable::default() });
            members.push((member, header));
        }
    }
    let chosen = variables::choose(&variables, wanted)?;
    let (variable, (member, header)) = (&variables[chosen], &members[chosen]);
    open_member(input, member, header, variables::leaf(&variable.name))
        .map_err(|error| variable.blame(error))
}

/// Checks the member, and inflates it into a nameless temporary file if it is compressed, since
/// deflate cannot start in the middle.
fn open_member(
    input: Input,
    member: &Member,
    header: &Header,
    name: &str,
) -> Result<Box<dyn ArraySource>> {
    let cell_bytes = dtype::record(&header.descr, name)?.bytes;
    let needed = variables::domain(&header.shape)?.bytes(cell_bytes).saturating_add(header.bytes);
    if needed != member.bytes {
        return Err(damaged(format!("it has {} bytes instead of {needed}", member.bytes)));
    }
    if !member.is_deflated()? {
        let start = member.start(&input)?;
        copy_checked(&input, member, |_| Ok(()))?;
        return header.open(input, start, name);
    }
    let folder = std::env::temp_dir();
    let no_room = |cause| {
        Error::io(&format!("unpack {} in", input.path().display()), &folder, &cause)
            .with_help(format!("set TMPDIR to a folder with room for {needed} bytes"))
    };
    let mut copy = tempfile::tempfile_in(&folder).map_err(no_room)?;
    copy_checked(&input, member, |bytes| copy.write_all(bytes).map_err(no_room))?;
    header.open(Input::new(copy, input.path())?, 0, name)
}

fn copy_checked(
    input: &Input,
    member: &Member,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut content = CrcReader::new(member.content(input)?);
    let mut buffer = vec![0; member.bytes.min(BUFFER_BYTES) as usize];
    for done in (0..member.bytes).step_by(BUFFER_BYTES as usize) {
        let piece = &mut buffer[..(member.bytes - done).min(BUFFER_BYTES) as usize];
        content.read_exact(piece).map_err(|cause| damaged(format!("cannot unpack it: {cause}")))?;
        write(piece)?;
    }
    match content.crc().sum() == member.checksum {
        true => Ok(()),
        false => Err(damaged("its checksum is wrong")),
    }
}
