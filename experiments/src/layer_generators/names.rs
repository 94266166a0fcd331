//! Names of streets and places.

const WORDS: [&str; 48] = [
    "Alder", "Antelope", "Aspen", "Badger", "Bear", "Beaver", "Birch", "Bluff", "Buck", "Canyon",
    "Cedar", "Cherry", "Clay", "Copper", "Coyote", "Deer", "Eagle", "Elk", "Elm", "Fern", "Flint",
    "Fox", "Granite", "Hawk", "Hazel", "Heron", "Iron", "Juniper", "Laurel", "Maple", "Meadow",
    "Mill", "Oak", "Otter", "Pine", "Quail", "Raven", "Rock", "Sage", "Sand", "Silver", "Spruce",
    "Summit", "Sycamore", "Trout", "Walnut", "Willow", "Wolf",
];

/// A name that ends in `kind`, and that no other number has: `Alder Creek`, `Birch Elm Creek`.
pub fn place_name(mut number: usize, kind: &str) -> String {
    let mut name = String::with_capacity(32);
    loop {
        name.extend([WORDS[number % WORDS.len()], " "]);
        match (number / WORDS.len()).checked_sub(1) {
            Some(rest) => number = rest,
            None => return name + kind,
        }
    }
}
