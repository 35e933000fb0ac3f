// Stresses reading a file a line at a time.
package main

import (
	"bufio"
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"
)

func main() {
	blocks, _ := strconv.Atoi(os.Args[1])
	var block strings.Builder
	for i := 0; i < 1000; i++ {
		fmt.Fprintf(&block, "line %d %s\n", i, strings.Repeat("word ", i%13))
	}
	out, _ := os.Create("lines.txt")
	for i := 0; i < blocks; i++ {
		out.WriteString(block.String())
	}
	out.Close()

	source, _ := os.Open("lines.txt")
	count, characters := 0, 0
	for scanner := bufio.NewScanner(source); scanner.Scan(); count++ {
		characters += utf8.RuneCountInString(scanner.Text())
	}
	source.Close()
	os.Remove("lines.txt")
	fmt.Println("lines", count, "characters", characters)
}
