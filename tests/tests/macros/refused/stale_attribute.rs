#![deny(warnings)]

conserva::scheme! {
    scheme Plain {
        grid t: tau;
        #[expect(refuted)]
        identity unit: Dp(t, t) = 1;
    }
}

fn main() {}
