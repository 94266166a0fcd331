//! A process to which the kernel refuses io_uring, as under Docker's default seccomp profile.

use std::{io, os::unix::process::CommandExt, process::Command};

use crate::workspace::{CUBE, Workspace};

#[allow(unsafe_code)]
fn refuse_io_uring(command: &mut Command) {
    let step = |code: u32, jf, k| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut filter = [
        // The number of the system call is the first word of what a filter is given.
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, 1, libc::SYS_io_uring_setup as u32),
        step(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32),
        step(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let install = move || {
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        let [zero, one, mode]: [libc::c_ulong; 3] = [0, 1, libc::SECCOMP_MODE_FILTER.into()];
        // SAFETY: the program and its steps outlive the call, which copies them.
        let failed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, one, zero, zero, zero) != 0
                || libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) != 0
        };
        if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
    };
    // SAFETY: between fork and exec, `install` makes two system calls and neither allocates nor locks.
    unsafe { command.pre_exec(install) };
}

fn expect(here: &Workspace, status: i32, arguments: &[&str]) -> String {
    let mut command = here.command(arguments);
    refuse_io_uring(&mut command);
    let output = command.output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(status), "{arguments:?}\n{errors}");
    errors
}

#[test]
fn a_run_falls_back_to_pread_and_says_so() {
    let here = Workspace::new();
    here.write("e.toml", CUBE);
    let errors = expect(&here, 0, &["run", "e.toml", "--out", "out"]);
    assert!(errors.contains("pread is used instead"), "{errors}");
    assert!(here.text("out/results.json").contains("pread is used instead"));
    let rows = here.rows("out/results.csv");
    assert_eq!(rows.len(), 4);
    assert!(rows.iter().all(|row| row["backend"] == "pread" && row["verified"] == "true"));
}

#[test]
fn asking_for_it_by_name_is_an_error() {
    let here = Workspace::new();
    here.write("e.toml", format!("{CUBE}[sweep]\nbackend = 'io-uring'"));
    let errors = expect(&here, 1, &["run", "e.toml", "--out", "out"]);
    assert!(errors.contains("io_uring") && errors.contains("pread"), "{errors}");
}

#[test]
fn stores_are_written_and_read() {
    let here = Workspace::new();
    here.write_npy("a.npy", &[4, 6], 0..24);
    expect(&here, 0, &["import", "a.npy", "store"]);
    expect(&here, 0, &["verify", "store"]);
    expect(&here, 0, &["read", "store", "--box", "[1,2:4]", "--out", "b.npy"]);
    assert_eq!(here.read_i16("b.npy"), [8, 9, 10]);
}
