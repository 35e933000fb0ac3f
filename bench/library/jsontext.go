// Stresses writing and parsing JSON.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strconv"
)

func main() {
	rounds, _ := strconv.Atoi(os.Args[1])
	var records []map[string]any
	for i := 0; i < 5000; i++ {
		note := "plain"
		if i%5 == 0 {
			note = `a "quoted" note`
		}
		records = append(records, map[string]any{"id": i, "name": fmt.Sprint("name ", i*7%1000), "note": note, "tags": []any{"a", "b"}, "open": i%2 == 0})
	}
	size, total := 0, 0
	for round := 0; round < rounds; round++ {
		text, _ := json.Marshal(records)
		size += len(text)
		var parsed []map[string]any
		json.Unmarshal(text, &parsed)
		for _, record := range parsed {
			total += int(record["id"].(float64))
		}
	}
	fmt.Println("size", size, "total", total)
}
