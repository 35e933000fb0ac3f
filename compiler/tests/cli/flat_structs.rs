//! The extensions cost nothing: what is left of them in the optimised IR.

use crate::project::Project;

/// The IR of the one function whose name is `name`.
fn optimised(source: &str, name: &str) -> String {
    let project = Project::new(&[("main.gb", source)]);
    project.gebc(&["build", "--emit", "ir", "-o", "main.ir", "main.gb"]).succeeds();
    let all = project.read("main.ir");
    let is_it = |function: &&str| function.split(' ').nth(1) == Some(name);
    all.split("\n\n").find(is_it).unwrap_or_else(|| panic!("`{name}` is not among\n{all}")).into()
}

#[test]
fn structs_in_variables_arguments_fields_and_lists_need_no_boxes() {
    let source = "import io;
        struct Vec(float x, float y) {
            func __add(Vec other): Vec => Vec(x + other.x, y + other.y);
            float sum { get => x + y; }
        }
        struct Body(Vec at, Vec speed) { func step(): void { at += speed; } }
        class World { list<Body> bodies = []; Vec centre = Vec(0.0f, 0.0f); }
        func run(World world, Vec push, int rounds): float {
            let total = push;
            for (i in 0..<world.bodies.length()) {
                world.bodies[i].speed.x += push.x;
                world.bodies[i].step();
                world.centre += world.bodies[i].at;
                if (world.centre != push) { total += world.centre; }
            }
            world.bodies.push(Body(total, push));
            return rounds == 0 ? total.sum : 1.0f + run(world, total, rounds - 1);
        }
        io.println(run(World(), Vec(1.0f, 2.0f), 3));";
    let run = optimised(source, "run");
    assert!(run.contains("ElementField") && run.contains("PushFields") && !run.contains("Alloc"), "{run}");
    assert_eq!(run.matches("Invoke").count(), 1, "{run}");
}

#[test]
fn the_constant_of_a_template_folds() {
    let source = "import io;
        func walk<const bool DOUBLE, const int STEP>(int n): int {
            return n <= 0 ? 0 : (DOUBLE ? n * 2 : n ^ 5) + walk<DOUBLE, STEP>(n - STEP);
        }
        io.println(walk<true, 7>(100));";
    let walk = optimised(source, "walk");
    assert!(walk.contains("Int(7)") && !walk.contains("BitXor") && !walk.contains("IsType"), "{walk}");
}
