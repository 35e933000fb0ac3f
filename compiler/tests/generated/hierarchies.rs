//! Trees of classes whose instances meet in lists, fields and `any`. Some trees are large enough for families
//! and selector tables under the usual limits.

use crate::Program;
use crate::random::Random;

const VALUES: &[&str] = &["1", "-7", "4611686018427387904", "2.5f", "\"s\"", "null", "true", "[1.5f]", "[2]", "1.25"];

/// `#` becomes the seed, `@` a class, `~` a value, and `^` a small number.
const MEMBERS: &[&str] = &[
    "func size(): any { return ~; }",
    "func size(): any { return this.count + ^; }",
    "func mix(any other): any { this.held = other; return ~; }",
    "func only^(int by): int { this.count += by; return this.count; }",
    "func __string(): string { return \"shown ${this.count}\"; }",
    "func __eq(any other): bool { return other instanceof @; }",
    "func __add(any other): any { return ~; }",
    "func __invoke(any given): any { return given; }",
    "func __call(string name, list<any> args): any { return name; }",
    "float extra^ = 0.5f;",
];

/// Each runs on every object, as `o`.
const ACTIONS: &[&str] = &[
    "say#(o.size());",
    "say#(o.Size());",
    "say#(o.mix(~));",
    "say#(o.only^(2));",
    "say#(o.held);",
    "o.held = ~;",
    "o.count = o.count * 1000003 + 1;",
    "o.items.push(~); say#(o.items);",
    "o.next = all[^]; say#(o.next.count);",
    "say#(o.extra^); o.extra^ = 2;",
    "say#(o instanceof @);",
    "say#(o instanceof Marked#);",
    "if (o instanceof @) { o.count++; say#(o.size()); }",
    "say#((o as @).count);",
    "@ typed = o; say#(typed.held);",
    "say#(o == all[^]);",
    "say#(o + 1);",
    "say#(o(~));",
    "let bound = o.size; say#(bound());",
    "say#(typeof(o));",
    "say#(match (o) { case @ found => found.count; default => -1; });",
    "any other = o.count % 2 == 0 ? o : ~; say#(other.size());",
    "try { throw Carrier#(o); } catch (Carrier# error) { error.load.count += ^; say#(error.load.size()); }",
];

struct Writer {
    random: Random,
    seed: u64,
    class_count: usize,
}

impl Writer {
    fn fill(&mut self, form: &str) -> String {
        let piece = |letter: char| match letter {
            '#' => self.seed.to_string(),
            '@' => format!("Node{}x{}", self.seed, self.random.below(self.class_count)),
            '~' => self.random.pick(VALUES).into(),
            '^' => self.random.below(3).to_string(),
            other => other.into(),
        };
        form.chars().map(piece).collect()
    }

    fn class(&mut self, index: usize) -> String {
        let seed = self.seed;
        let parent = self.random.below(index);
        let interface = self.random.pick(&["", "", " implements Marked#"]);
        let first = self.random.below(MEMBERS.len());
        // Members that lie apart in the list never share a name. A field is declared only under a name of its own.
        let members = [first, (first + 3) % MEMBERS.len()].map(|position| MEMBERS[position]);
        let members = members.into_iter().filter(|member| !member.starts_with("float") || parent == 0);
        let members = members.take(self.random.below(3)).collect::<Vec<_>>().join(" ");
        self.fill(&format!("class Node{seed}x{index} extends Node{seed}x{parent}{interface} {{ {members} }}\n"))
    }

    fn statement(&mut self) -> String {
        let action = self.random.pick(ACTIONS);
        self.fill(&format!("for (o in all) {{ try {{ {action} }} catch (Error error) {{ say#(error.message); }} }}"))
    }
}

pub fn program(seed: u64) -> Program {
    let mut random = Random(seed);
    let class_count = random.pick(&[3, 4, 6, 9, 14, 14, 20, 56]);
    let mut writer = Writer { random, seed, class_count };
    let mut head = writer.fill(
        "interface Marked# {}
         class Carrier# extends Error { any load; func Carrier#(any load) { parent(\"carried\"); this.load = load; } }
         class Node#x0 {
             int count = 0; any held = ~; any next = null; list<any> items = [];
             func size(): any { return 0; }
         }
         func say#(any value): void { io.print(\"${value};\"); }\n",
    );
    head.extend((1..class_count).map(|index| writer.class(index)));
    let objects: Vec<String> = (0..class_count).map(|index| format!("Node{seed}x{index}()")).collect();
    head += &format!("func run{seed}(list<any> all): void {{\n");
    let statements = (0..8).map(|_| writer.statement()).collect();
    let tail = format!("}}\nrun{seed}([{}]);\nio.println(\"\");\n", objects.join(", "));
    Program { head, statements, tail, expected: None }
}
