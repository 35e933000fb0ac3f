//! `gebc test`.

use crate::project::Project;

const SUMS: &str = "import test;
class SumTest extends test.Test {
    @test func adds(): void { this.assertEquals(4, 2 + 2); }
    @test @tag(\"slow\") func breaks(): void { this.fail(\"on purpose\"); }
    @test func waits(): void { this.skip(\"later\"); }
}";

fn test_that(body: &str) -> String {
    format!("import test; import sys;\nclass OneTest extends test.Test {{ @test func one(): void {{ {body} }} }}")
}

#[test]
fn outcomes_are_counted_listed_and_filtered() {
    let project = Project::new(&[("sum_test.gb", SUMS)]);
    let all = project.gebc(&["test", "-v"]);
    assert_eq!(all.code, Some(1));
    assert!(all.stdout.ends_with("tests: total=3 failed=1 passed=1 skipped=1\n"), "{all:#?}");
    for line in ["  PASS adds\n", "  FAIL breaks: on purpose\n", "  SKIP waits: later\n"] {
        assert!(all.stdout.contains(line), "{all:#?}");
    }
    project.gebc(&["test", "--method", "adds"]).prints("tests: total=1 failed=0 passed=1 skipped=0\n");
    let slow = project.gebc(&["test", "--tag", "slow", "--format", "teamcity"]).stdout;
    assert!(slow.contains("##teamcity[testFailed name='breaks'") && !slow.contains("adds"), "{slow}");
}

#[test]
fn a_broken_file_is_one_failure_and_the_others_still_run() {
    let project = Project::new(&[
        ("a_test.gb", "let = 1;"),
        ("b_test.gb", &test_that("sys.exit(0);")),
        ("c_test.gb", &test_that("sys.exit(9);")),
        ("d_test.gb", &test_that("while (true) {}")),
        ("e_test.gb", &test_that("this.assertTrue(true);")),
    ]);
    let ran = project.gebc(&["test", "--timeout", "3"]);
    for text in [
        "a_test.gb: does not compile",
        "a_test.gb:1:5",
        "b_test.gb: exited before",
        "c_test.gb: crashed",
        "d_test.gb: was stopped",
    ] {
        assert!(ran.stdout.contains(text), "{ran:#?}");
    }
    assert!(ran.code == Some(1) && ran.stdout.ends_with("total=5 failed=4 passed=1 skipped=0\n"), "{ran:#?}");
}

#[test]
fn a_test_in_the_same_module_sees_its_private_names() {
    let project = Project::new(&[
        ("users.gb", "module app.users;\nfunc secret(): int { return 7; }\nexport func main(): int { return 5; }"),
        ("users_test.gb", &format!("module app.users;\n{}", test_that("this.assertEquals(7, secret());"))),
    ]);
    project.gebc(&["check"]).succeeds();
    project.gebc(&["build", "users_test.gb"]).fails_with("secret");
    project.gebc(&["test"]).prints("tests: total=1 failed=0 passed=1 skipped=0\n");
}

#[test]
fn jobs_run_at_once_and_report_in_order() {
    // The first file ends only after the second has, which one job cannot do.
    let waits = "import io; io.println(\"first\"); while (!io.exists(\"done\")) { sys.sleep(5); }";
    let signals = "import io; io.println(\"second\"); io.writeText(\"done\", \"\");";
    let project = Project::new(&[("a_test.gb", &test_that(waits)), ("b_test.gb", &test_that(signals))]);
    let serial = project.gebc(&["test", "--timeout", "1"]);
    assert!(serial.stdout.contains("a_test.gb: was stopped"), "{serial:#?}");
    std::fs::remove_file(project.path("done")).unwrap();
    let parallel = project.gebc(&["test", "--jobs", "2", "--timeout", "60", "--timings"]);
    assert!(parallel.stderr.contains("  total\n") && !parallel.stderr.contains("  link\n"), "{parallel:#?}");
    parallel.prints("first\nsecond\ntests: total=2 failed=0 passed=2 skipped=0\n");
    assert_eq!(project.gebc(&["test", "--jobs", "0"]).code, Some(2));
}
