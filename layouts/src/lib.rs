//! Where data goes in tilelab: the layout language, tilings and placement.
