//! Tests that need PostGIS. TILELAB_TEST_POSTGIS holds the URLs of throwaway servers, separated by
//! white space, as `scripts/postgis.sh` prints them. Those named `outside` need TILELAB_TEST_DATA too.

mod jackpine;
#[path = "../cli/jackpine_data.rs"]
mod jackpine_data;
mod niharika;
#[allow(dead_code)]
#[path = "../cli/workspace.rs"]
mod workspace;

fn urls() -> Vec<String> {
    let urls = std::env::var("TILELAB_TEST_POSTGIS").expect("TILELAB_TEST_POSTGIS holds URLs");
    urls.split_whitespace().map(String::from).collect()
}
