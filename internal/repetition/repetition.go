// Package repetition tells the factor that counts a lab's repetitions from its settings.
package repetition

import "regexp"

var factorName = regexp.MustCompile(`(?i)^(r|rep|reps|repeat|repetition|replicate|replication|run|trial|try|iter|iteration|round|seed)([ _-]?(id|no|nr|num|number))?$`)

// IsFactor reports whether a factor's name says that it counts repetitions.
func IsFactor(name string) bool { return factorName.MatchString(name) }
