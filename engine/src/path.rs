//! Paths of files.

use std::path::Path;

/// The folder that holds `path`. That of a bare name is `.`, since an empty path cannot be opened.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
