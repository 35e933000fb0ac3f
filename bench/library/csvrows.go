// Stresses writing and parsing CSV.
package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"strconv"
	"strings"
)

func main() {
	rounds, _ := strconv.Atoi(os.Args[1])
	var rows [][]string
	for i := 0; i < 20000; i++ {
		note := "plain"
		if i%5 == 0 {
			note = `a "quoted", cell`
		}
		rows = append(rows, []string{strconv.Itoa(i), fmt.Sprint("name ", i*7%1000), note, strconv.Itoa(i % 97)})
	}
	size, total := 0, 0
	for round := 0; round < rounds; round++ {
		var text strings.Builder
		csv.NewWriter(&text).WriteAll(rows)
		size += text.Len()
		parsed, _ := csv.NewReader(strings.NewReader(text.String())).ReadAll()
		for _, row := range parsed {
			number, _ := strconv.Atoi(row[3])
			total += number
		}
	}
	fmt.Println("size", size, "total", total)
}
