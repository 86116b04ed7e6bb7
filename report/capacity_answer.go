package report

import (
	"math"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/solve/plan"
)

// addAnswer writes the few lines that a reader in a hurry needs.
func addAnswer(p *page.Page, r *Result) {
	if r.Calibration.Validation.Verdict == calibrate.Poor {
		p.Say("**Do not plan with these figures yet:** the model failed its test against the measurements.")
	}
	lines := []page.Text{bottleneckLine(r)}
	if len(r.Headroom().Goals) > 0 {
		lines = append(lines, goalsLine(r))
	}
	p.List(append(lines, headroomLine(r), trustLine(r.Calibration.Validation, r.Findings))...)
}

// baseline names the load that the headroom is counted from.
func baseline(r *Result) string {
	if r.Peak != nil {
		return "the peak load"
	}
	return "the measured load"
}

func loadWords(h *plan.Headroom, load float64) string {
	if h.Open {
		return units.Rate(load)
	}
	if load >= 10 {
		load = math.Floor(load + 1e-9)
	}
	if load == 1 {
		return "1 client"
	}
	return units.Number(load) + " clients"
}

func bottleneckLine(r *Result) page.Text {
	h := r.Headroom()
	if h.Bottleneck == "" {
		return page.Textf("**No bottleneck was found:** none of the measured devices does more work as the load grows.")
	}
	if r.Peak == nil {
		return page.Textf("**The bottleneck is %s.** It is %s busy at the measured load of %s.",
			h.Bottleneck, units.Percent(h.Utilization), loadWords(h, h.Load))
	}
	when := "period " + r.Peak.Period
	if hasDates(r.Peak.Start) {
		when = "the " + units.Seconds(r.Peak.End.Sub(r.Peak.Start).Seconds()) + " from " + instant(r.Peak.Start)
	} else if r.Calibration.Window > 0 {
		when = "the busiest " + units.Seconds(r.Calibration.Window)
	}
	return page.Textf("**The bottleneck is %s.** It is %s busy at the peak load of %s (%s). The average load is %s.",
		h.Bottleneck, units.Percent(h.Utilization), loadWords(h, h.Load), when, loadWords(r.Average, r.Average.Load))
}

// moreLoad puts a factor above 1 into words.
func moreLoad(factor float64) string {
	if factor >= 3 {
		return units.Number(math.Floor(factor*10)/10) + " times the load"
	}
	return units.Percent(factor-1) + " more load"
}

func headroomLine(r *Result) page.Text {
	h := r.Headroom()
	limit, fits := h.Saturation, page.Textf("**%s fits**", moreLoad(h.Saturation.Factor))
	if h.FirstMiss != nil && h.FirstMiss.Goal != nil && h.FirstMiss.Factor < limit.Factor {
		fits = page.Textf("Goals aside, %s fits", moreLoad(limit.Factor))
	}
	switch {
	case !(limit.Factor < math.Inf(1)):
		return page.Textf("**How much more load fits cannot be told** from these devices. Measure the one that does the work.")
	case h.Open && limit.Factor <= 1:
		return page.Textf("**No more load fits.** The system can serve %s, and %s is %s.",
			loadWords(h, limit.Load), baseline(r), loadWords(h, h.Load))
	case h.Open:
		return page.Textf("%s before the bottleneck saturates at %s%s.%s Response times climb steeply well before that point.",
			fits, loadWords(h, limit.Load), fixedWork(h), caution(limit))
	case limit.Factor <= 1:
		return page.Textf("**No more load fits without longer waits.** Throughput levels off from about %s and cannot pass %s, "+
			"so further clients mostly queue.", loadWords(h, limit.Load), units.Rate(h.MaxThroughput))
	}
	return page.Textf("%s before throughput levels off, at about %s. It cannot pass %s.%s",
		fits, loadWords(h, limit.Load), units.Rate(h.MaxThroughput), caution(limit))
}

// fixedWork explains why more load fits than the utilization suggests.
func fixedWork(h *plan.Headroom) string {
	if h.Saturation.Factor*h.Utilization > 1.03 {
		return " (part of its work is batch or background work, which does not grow)"
	}
	return ""
}

func caution(limit plan.Limit) string {
	switch {
	case !(limit.Cautious < limit.Factor*0.995):
		return ""
	case limit.Cautious <= 1:
		return " Within the model's error, there may be no room at all."
	}
	return " Allowing for the model's error, count on " + moreLoad(limit.Cautious) + "."
}

func goalsLine(r *Result) page.Text {
	h := r.Headroom()
	var missed []string
	for _, o := range h.Goals {
		if !o.Met {
			missed = append(missed, o.Goal.Describe()+" (it is "+o.Goal.Measure.Format(o.Value)+")")
		}
	}
	held := ""
	if h.FirstMiss != nil && h.FirstMiss.Factor > 0 && h.FirstMiss.Factor < 1 {
		held = " The goals hold up to " + loadWords(h, h.FirstMiss.Load) + "."
	}
	switch {
	case len(missed) == 1:
		return page.Textf("**A goal is missed** at %s: %s.%s", baseline(r), missed[0], held)
	case len(missed) > 1:
		return page.Textf("**%d goals are missed** at %s: %s.%s", len(missed), baseline(r), units.List(missed, 3), held)
	case h.FirstMiss == nil || h.FirstMiss.Goal == nil || !(h.FirstMiss.Factor < math.Inf(1)):
		return page.Textf("**Every goal is met** at %s, and for as long as there is capacity.", baseline(r))
	}
	return page.Textf("**The goals hold up to %s**, which is %s. The first to go is %s.%s",
		moreLoad(h.FirstMiss.Factor), loadWords(h, h.FirstMiss.Load), h.FirstMiss.Goal.Describe(), caution(*h.FirstMiss))
}

func trustLine(v calibrate.Validation, findings []finding.Finding) page.Text {
	lead := map[calibrate.Verdict]string{
		calibrate.Good: "The model is good enough to plan with.",
		calibrate.Fair: "The model is a rough guide.",
		calibrate.Poor: "The model is not good enough to plan with.",
	}[v.Verdict]
	if lead == "" {
		lead = "The model could not be tested."
	}
	line := page.Textf("**%s** %s", lead, v.Summary)
	switch warningCount(findings) {
	case 0:
		return line
	case 1:
		return page.Textf("%s Read the warning under Findings before you act.", line)
	}
	return page.Textf("%s Read the warnings under Findings before you act.", line)
}

func addGoalTable(p *page.Page, r *Result) {
	outcomes := r.Headroom().Goals
	if len(outcomes) == 0 {
		return
	}
	p.Heading(2, "Goals")
	p.Table(outcomeTable("At "+baseline(r), outcomes))
}
