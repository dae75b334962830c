package bench

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// The layout of the chart, in pixels.
const (
	chartWidth = 760
	chartLeft  = 60
	chartRight = 720
	chartTop   = 60
	chartRow   = 18
)

// marks has a shape around the origin for each entry of a race. They differ in more than colour.
var marks = []string{
	`<circle r="5.5" fill="none" stroke="#444" stroke-width="1.5"/>`,
	`<circle r="3.5" fill="#0072b2"/>`,
	`<path d="M0-5 5 0 0 5-5 0z" fill="#d55e00"/>`,
}

// chart returns SVG with a row for each query, and its warm times on a logarithmic axis.
func chart(races []race) string {
	low, high := 0.0, 1.0 // powers of ten
	var names []string
	for _, c := range races {
		for _, e := range c.entries {
			if power := math.Log10(e.milliseconds()); !math.IsNaN(power) {
				low, high = min(low, math.Floor(power)), max(high, math.Ceil(power))
			}
			if !slices.Contains(names, e.name) {
				names = append(names, e.name)
			}
		}
	}
	x := func(power float64) float64 { return chartLeft + (power-low)/(high-low)*(chartRight-chartLeft) }
	bottom := chartTop + chartRow*len(races)

	var svg strings.Builder
	write := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	write(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="12">`, chartWidth, bottom+10)
	write(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	write(`<text x="10" y="22" font-weight="bold">Median warm time (logarithmic; left is faster)</text>`)
	for i, name := range names {
		write(`<g transform="translate(%d 18)">%s<text x="10" y="4">%s</text></g>`, 490+80*i, marks[i], name)
	}
	for power := low; power <= high; power++ {
		write(`<path d="M%.1f %dV%d" stroke="#ccc"/>`, x(power), chartTop-6, bottom)
		write(`<text x="%.1f" y="%d" text-anchor="middle">%g ms</text>`, x(power), chartTop-12, math.Pow(10, power))
	}
	for row, c := range races {
		y := chartTop + chartRow*row + chartRow/2
		write(`<path d="M%d %dH%d" stroke="#eee"/><text x="10" y="%d">%s</text>`, chartLeft, y, chartRight, y+4, c.Name)
		for i, e := range c.entries {
			if e.err == nil {
				write(`<g transform="translate(%.1f %d)">%s</g>`, x(math.Log10(e.milliseconds())), y, marks[i])
			} else {
				write(`<text x="%d" y="%d" text-anchor="end" font-size="10">%s: %s</text>`, chartWidth-4-(2-i)*90, y+4, e.name, e.cell(0))
			}
		}
	}
	write(`</svg>`)
	return svg.String()
}
