//! Everything that can be chosen by name.

use std::{path::Path, sync::Arc};

use tilelab_engine::{
    ArraySource, Clustering, Declustering, MakeTileIndex, Result, TileIndex, TileSet, TilingInput,
    codec::{MakeCodec, codecs},
    device::{OpenDevice, backends},
    partition::Partitioner,
    predicate::{MakeRefiner, refiners},
    registry::{Family, Strategy},
    store::{Design, MakeEviction, ReadOptions, Reader, Store, evictions},
};
use tilelab_indexes::{
    geofence::{MakeTrackJoin, track_joins},
    join::{JoinOptions, RunJoin, joins},
    spatial::{MakeSpatialIndex, spatial_indexes},
    tile_indexes,
};
use tilelab_layouts::{
    Layout, ParseTiling, Vocabulary, clusterings, declusterings, partition::partitioners, tilings,
};

use crate::{array, experiment::Kind, generators, selection::Selection, ssdb, titan};

/// The strategies that experiment files, layouts and commands can name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Registry {
    /// Ways to cut an array into tiles.
    pub tilings: Family<ParseTiling>,
    /// Ways to encode a tile.
    pub codecs: Family<MakeCodec>,
    /// Ways to find the tiles of a query.
    pub tile_indexes: Family<MakeTileIndex>,
    /// Ways to find the rows of a layer by their boxes.
    pub spatial_indexes: Family<MakeSpatialIndex>,
    /// Ways to find the visits of tracks to polygons.
    pub track_joins: Family<MakeTrackJoin>,
    /// Ways to join two layers.
    pub joins: Family<RunJoin>,
    /// Ways to decide the candidates of a join.
    pub refiners: Family<MakeRefiner>,
    /// Ways to cut the plane for a join.
    pub partitioners: Family<&'static dyn Partitioner>,
    /// Ways to choose each block's disk.
    pub declusterings: Family<&'static dyn Declustering>,
    /// Ways to order the blocks of a disk.
    pub clusterings: Family<&'static dyn Clustering>,
    /// Ways to hand the partitions of a join to the cores of a cluster.
    pub schedulers: Family<tilelab_engine::schedule::MakeScheduler>,
    /// Ways to read files.
    pub backends: Family<OpenDevice>,
    /// Ways to make room in the buffer pool.
    pub evictions: Family<MakeEviction>,
    /// Ways to find moving objects.
    pub moving_indexes: Family<tilelab_indexes::moving::MakeMovingIndex>,
    /// Experiment files that run by name.
    pub studies: Family<&'static str>,
    pub(crate) generators: Family<generators::Generate>,
    pub(crate) kinds: Family<Kind>,
}

/// What `tilelab run` runs when it is given nothing.
pub(crate) const DEMO: &str = "demo";

impl Default for Registry {
    fn default() -> Self {
        let studies = [
            Strategy::new(
                DEMO,
                "maps, time series and boxes on a climate cube",
                include_str!("../studies/demo.toml"),
            ),
            Strategy::new(
                "rasdaman",
                "each tiling on the access pattern that it was made for, and on the others",
                include_str!("../studies/rasdaman.toml"),
            )
            .citing("Baumann, Feyzabadi and Jucovschi, Putting Pixels in Place, 2010"),
            titan::STUDY,
            ssdb::STUDY,
            crate::join::STUDY,
            crate::moving::PASTIS_STUDY,
            crate::moving::PISTON_STUDY,
            crate::jackpine::STUDY,
            crate::sequoia::STUDY,
            crate::niharika::STUDY,
        ];
        Self {
            tilings: tilings(),
            codecs: codecs(),
            tile_indexes: tile_indexes(),
            spatial_indexes: spatial_indexes(),
            track_joins: track_joins(),
            joins: joins(),
            refiners: refiners(),
            partitioners: partitioners(),
            declusterings: declusterings(),
            clusterings: clusterings(),
            schedulers: tilelab_layouts::schedule::schedulers(),
            backends: backends(),
            evictions: evictions(),
            moving_indexes: tilelab_indexes::moving::moving_indexes(),
            studies: Family::new("study", studies),
            generators: generators::generators(),
            kinds: Family::new(
                "kind",
                [
                    array::KIND,
                    crate::placement::KIND,
                    titan::KIND,
                    ssdb::KIND,
                    crate::join::KIND,
                    crate::moving::KIND,
                    crate::jackpine::KIND,
                    crate::sequoia::KIND,
                    crate::niharika::KIND,
                ],
            ),
        }
    }
}

impl Registry {
    /// Parses text in the layout language. Errors point into the text.
    pub fn layout(&self, text: &str) -> Result<Layout> {
        Layout::parse(text, &Vocabulary::new(&self.tilings, &self.codecs, &self.tile_indexes))
    }

    /// Works a layout out for one array.
    pub fn design(&self, layout: &Layout, input: &TilingInput<'_>) -> Result<Design> {
        let overlap = layout.overlap.margins(&input.domain)?;
        let mut design = Design::new(layout.tiling.tile(input)?);
        design.overlap = overlap;
        design.storage = layout.storage.clone();
        design.index.clone_from(&layout.index);
        design.layout = layout.to_string();
        Ok(design)
    }

    /// Builds the tile index of that name.
    pub fn tile_index(&self, name: &str, tiles: &Arc<TileSet>) -> Result<Arc<dyn TileIndex>> {
        Ok((self.tile_indexes.get(name)?.make)(tiles)?.into())
    }

    /// The default settings of a join, with these partitioners to choose from.
    pub fn join_options(&self) -> JoinOptions {
        JoinOptions::new(self.partitioners.clone())
    }

    /// Opens a store for queries, with the index that its layout names.
    pub fn open_store(&self, path: &Path, options: &ReadOptions) -> Result<Reader> {
        let store = Store::open(path, &self.codecs)?;
        store.reader(self.tile_index(&store.catalog().design().index, store.tiles())?, options)
    }

    /// Opens an array file or a store. Several variables, with commas between them, become attributes.
    pub fn open_array(&self, path: &Path, variable: Option<&str>) -> Result<Box<dyn ArraySource>> {
        Ok(Box::new(Selection::open(path, variable, self)?))
    }
}
