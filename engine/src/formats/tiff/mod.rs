//! TIFF 6.0, BigTIFF and GeoTIFF. The samples are kept as they are: a palette is not applied.

mod decode;
mod directory;
mod geo;
mod image;

use serde_json::Value;

use self::{directory::Tag, image::Image};
use super::{
    chunked::{Chunked, Chunks, Grid},
    input::Input,
    record::{Field, Record},
    variables::{self, Variable},
};
use crate::{ArraySource, Attribute, Error, Result, Schema};

const NEW_SUBFILE_TYPE: Tag = Tag(254, "NewSubfileType");
const IMAGE_DESCRIPTION: Tag = Tag(270, "ImageDescription");
const OVERVIEW_OR_MASK: u64 = 0b101;

/// One image, or several alike that are stacked along a first axis.
struct Pages {
    input: Input,
    images: Vec<Image>,
}

impl Chunks for Pages {
    fn load(&self, plane: usize, position: &[u64]) -> Result<Option<Vec<u8>>> {
        let (page, place) = position.split_at(position.len() - 2);
        let image = &self.images[page.first().map_or(0, |&page| page as usize)];
        image.load(&self.input, plane, place[0], place[1])
    }
}

pub(super) fn open(input: Input, wanted: Option<&str>) -> Result<Box<dyn ArraySource>> {
    let mut directories = Vec::new();
    for directory in directory::read_all(&input)? {
        if directory.integer(NEW_SUBFILE_TYPE)?.unwrap_or(0) & OVERVIEW_OR_MASK == 0 {
            directories.push(directory);
        }
    }
    if let [only] = &directories[..] {
        refuse_hidden_pages(&only.value(IMAGE_DESCRIPTION)?.unwrap_or_default())?;
    }
    let mut pages: Vec<_> = directories.iter().map(|d| Image::read(&input, d)).collect();
    let form = |page: &Result<Image>| page.as_ref().ok().map(|image| image.form);
    let alike = pages.first().is_some_and(|first| pages.iter().all(|p| form(p) == form(first)));
    if wanted.is_some() || !alike {
        let variables: Vec<_> = pages.iter().enumerate().map(variable).collect();
        let chosen = variables::choose(&variables, wanted)?;
        (pages, directories) = (vec![pages.swap_remove(chosen)], directories.split_off(chosen));
    }
    let images = pages.into_iter().collect::<Result<Vec<_>>>()?;
    let (mut schema, mut grid) = arrange(&images)?;
    geo::describe(&directories[0], &mut schema.attributes)?;
    if let Some(fill) = &schema.attributes[0].fill {
        grid.missing = fill.repeat(grid.record.fields.len());
    }
    Chunked::open(Pages { input, images }, schema, grid)
}

/// ImageJ and tifffile can write a stack whose later pages only the description tells of.
fn refuse_hidden_pages(description: &Value) -> Result<()> {
    let text = description.as_str().unwrap_or_default();
    let several = |line: &str| line.starts_with("images=") && line != "images=1";
    if text.starts_with("ImageJ=") && text.lines().any(several)
        || text.contains("\"truncated\": true")
    {
        return Err(Error::invalid("it is a stack with a directory for its first page only")
            .with_help("save it again as BigTIFF, with tifffile for instance"));
    }
    Ok(())
}

fn variable((number, page): (usize, &Result<Image>)) -> Variable {
    let (shape, type_name) = match page {
        Ok(Image { form, .. }) => {
            (form.shape.to_vec(), format!("{}×{}", form.bands, form.cell_type))
        }
        Err(_) => (vec![0, 0], "unreadable".to_owned()),
    };
    Variable { name: number.to_string(), shape, type_name, ..Variable::default() }
}

fn arrange(images: &[Image]) -> Result<(Schema, Grid)> {
    let form = images[0].form;
    let first_axis = usize::from(images.len() == 1);
    let shape = [images.len() as u64, form.shape[0], form.shape[1]];
    let chunk_shape = [1, form.chunk_shape[0], form.chunk_shape[1]];
    let (cell_type, name) = (form.cell_type, |band: usize| format!("band{}", band + 1));
    let bands = (0..form.bands).map(|band| Attribute::new(name(band), cell_type)).collect();
    let mut schema = Schema::new(variables::domain(&shape[first_axis..])?, bands);
    schema.axis_names = ["page", "y", "x"].map(String::from)[first_axis..].to_vec();
    let width = cell_type.bytes();
    let field =
        |band| Field { name: name(band), cell_type, big_endian: false, offset: band * width };
    let fields = (0..form.interleaved).map(field).collect();
    let record = Record { fields, bytes: form.interleaved * width };
    Ok((schema, Grid::new(chunk_shape[first_axis..].to_vec(), record)))
}
