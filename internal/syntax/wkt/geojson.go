package wkt

import (
	"regexp"
	"strings"
)

// Step replaces every match of a regular expression. In the replacement, \1 is the first group.
type Step struct{ Pattern, Replacement string }

const jsonNumber = `(-?[0-9][-+.0-9eE]*)`

// GeoJSONSteps turn a GeoJSON geometry into WKT, and any other text into something that is not WKT.
var GeoJSONSteps = []Step{
	{Spaces, ``},
	{`^[^{].*`, `?`},
	{`"bbox":\[[^\[\]]*\],?|"crs":\{[^{}]*(?:\{[^{}]*\})?[^{}]*\},?`, ``},
	{`,\}`, `}`},
	{`\{("coordinates":[^{}"]*),("type":"[A-Za-z]+")\}`, `{\2,\1}`},
	{`^\{("geometries":.*),("type":"GeometryCollection")\}$`, `{\2,\1}`},
	{`\[` + jsonNumber + `,` + jsonNumber + `(?:,` + jsonNumber + `)?\]`, `<\1 \2 \3>`},
	{`"Point","coordinates":(<[^>]*>)`, `"Point","coordinates":[\1]`},
	{`\{"type":"([A-Za-z]+)","(?:coordinates|geometries)":`, `\1`},
	{`\[\]`, ` EMPTY`},
	{`[<>}]`, ``},
	{`\[`, `(`},
	{`\]`, `)`},
}

var geoJSONPatterns = func() (patterns []*regexp.Regexp) {
	for _, step := range GeoJSONSteps {
		patterns = append(patterns, regexp.MustCompile(step.Pattern))
	}
	return patterns
}()

var groupsInGo = strings.NewReplacer(`\1`, `${1}`, `\2`, `${2}`, `\3`, `${3}`)

// FromGeoJSON applies GeoJSONSteps.
func FromGeoJSON(text string) string {
	for i, step := range GeoJSONSteps {
		text = geoJSONPatterns[i].ReplaceAllString(text, groupsInGo.Replace(step.Replacement))
	}
	return text
}
