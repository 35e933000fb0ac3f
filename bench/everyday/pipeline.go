// Stresses generators feeding generators.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type source func() (int, bool)

func naturals(limit int) source {
	n := -1
	return func() (int, bool) { n++; return n, n < limit }
}

func keeping(next source, test func(int) bool) source {
	return func() (int, bool) {
		for {
			if n, ok := next(); !ok || test(n) {
				return n, ok
			}
		}
	}
}

func scaled(next source, factor int) source {
	return func() (int, bool) { n, ok := next(); return n * factor, ok }
}

func run(limit int) {
	total := 0
	next := scaled(keeping(naturals(limit), func(n int) bool { return n%3 != 0 }), 5)
	for n, ok := next(); ok; n, ok = next() {
		total = (total + n) % 1000000007
	}
	fmt.Println(total)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
