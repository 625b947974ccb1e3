// Each process has one mistake.
kpn_runtime::kahn! {
    process NoArms() { select {} }
    process AsMacro(in u) { select! { let _ <- u => {} } }
    process NoLet(in u) { select { x <- u => {} } }
    process NoArrow(in u) { select { let x = u => {} } }
    process NoBody(in u) { select { let x <- u; } }
    process UnknownArm(in u) { select { let _ <- u => {} default => {} } }
    process Semicolon(in u, out v) { select { let x <- u => v <- x; } }
    process NoComma(in u, out v) { select { let x <- u => v <- x end u => {} } }
    process NoDuration() { select { after => {} } }
    process EndOfOutput(out v) { select { end v => {} } }
    process GuardedElse(in u) { select { let _ <- u => {} else if true => {} } }
    process TwoElses(in u) { select { let _ <- u => {} else => {} else => {} } }
    process OwnElse(in u) { select { let _ <- u else { return } => {} } }
    process BindingGuard(in u, n: Option<u8>) { select { let _ <- u if let Some(_) = n => {} } }
}

fn main() {}
