// Stresses records kept in dicts, string keys and formatting.
package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

func run(count int) {
	regions := []string{"north", "south", "east", "west"}
	var orders []map[string]any
	for i := 0; i < 1000; i++ {
		orders = append(orders, map[string]any{"region": regions[i*i%4], "item": "item" + strconv.Itoa(i%50), "quantity": 1 + i%7})
	}
	totals, characters := map[string]int{}, 0
	for i := 0; i < count; i++ {
		order := orders[i%len(orders)]
		key := order["region"].(string) + "/" + order["item"].(string)
		totals[key] += order["quantity"].(int)
		characters += len(strings.ToUpper(key) + ": " + strconv.Itoa(totals[key]))
	}
	fmt.Println(len(totals), characters)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
