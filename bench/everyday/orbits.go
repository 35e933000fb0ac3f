// Stresses small objects with overloaded operators.
package main

import (
	"fmt"
	"math"
	"os"
	"strconv"
)

type Vec struct{ x, y float64 }

func (v Vec) add(other Vec) Vec      { return Vec{v.x + other.x, v.y + other.y} }
func (v Vec) mul(factor float64) Vec { return Vec{v.x * factor, v.y * factor} }
func (v Vec) size() float64          { return math.Sqrt(v.x*v.x + v.y*v.y) }

func run(steps int) {
	position, velocity := Vec{1, 0}, Vec{0, 1}
	for step := 0; step < steps; step++ {
		radius := position.size()
		velocity = velocity.add(position.mul(-0.001 / (radius * radius * radius)))
		position = position.add(velocity.mul(0.001))
	}
	fmt.Printf("%.2f\n", position.size())
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
