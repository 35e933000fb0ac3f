// Stresses regular expressions: testing, groups and replacing, on short lines.
package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
)

func main() {
	rounds, _ := strconv.Atoi(os.Args[1])
	var lines []string
	for i := 0; i < 10000; i++ {
		status := 200
		if i%9 == 0 {
			status = 404
		}
		lines = append(lines, fmt.Sprintf("10.0.%d.%d GET /items/%d %d took %dms", i%250, i%7, i*31%9973, status, i%89))
	}
	failed := regexp.MustCompile(` [45]\d\d `)
	request := regexp.MustCompile(`(GET|POST) (\S+) \d+ took (\d+)ms`)
	digits := regexp.MustCompile(`\d+`)
	failures, elapsed, masked := 0, 0, 0
	for round := 0; round < rounds; round++ {
		for _, line := range lines {
			if failed.MatchString(line) {
				failures++
			}
			took, _ := strconv.Atoi(request.FindStringSubmatch(line)[3])
			elapsed += took
			masked += len(digits.ReplaceAllString(line, "#"))
		}
	}
	fmt.Println("failures", failures, "elapsed", elapsed, "masked", masked)
}
