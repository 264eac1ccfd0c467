conserva::scheme! {
    scheme Two {
        grid t: tau;
        field y;
        unknown a;
        identity unit: (a * y)^2 = y^2;
    }
    scheme Nothing {
        grid t: tau;
        field y;
        unknown a;
        identity negative: (a * y)^2 = -y^2;
    }
}

fn main() {}
