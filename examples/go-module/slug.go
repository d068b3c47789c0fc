// Package slug turns a title into a part of a URL.
package slug

import (
	"strings"
	"unicode"
)

// Make returns the title's words in lower case, joined by dashes.
func Make(title string) string {
	separates := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(title), separates), "-")
}
