//! Refuses systems that the library does not run on, and sets the flags of the build.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let os = target("OS");
    if target("VENDOR") == "apple" || os == "windows" || os == "cygwin" {
        println!(
            "cargo::error=libmme runs on Linux, and cannot be built for {os}. \
             Use a Linux container, a virtual machine or WSL."
        );
    }
    if os == "linux" {
        // Strings from `mme_last_error` and `mme_version` stay readable after `dlclose`.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
}
