//! A device file that passes its checks can serve requests.

use tilelab_sim::{DeviceSpec, Trace};

pub fn run(bytes: &[u8]) {
    let Ok(device) = toml::from_slice::<DeviceSpec>(bytes) else { return };
    if device.validate().is_ok() {
        let trace = Trace::parse("t".into(), include_str!("../seeds/trace/spaces").into()).unwrap();
        drop(trace.replay(&device, 1));
    }
}
