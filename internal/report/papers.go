package report

// A Paper is a publication that a report cites.
type Paper struct {
	Authors string `json:"authors"`
	Year    int    `json:"year"`
	Title   string `json:"title"`
	Journal string `json:"journal"`
	DOI     string `json:"doi"`
}

// The papers whose models eigpu implements.
var (
	EIRatioPaper = Paper{
		"Alreja A, Nemenman I, Rozell CJ", 2022,
		"Constrained brain volume in an efficient coding model explains the fraction of excitatory and inhibitory neurons in sensory cortices",
		"PLOS Computational Biology", "10.1371/journal.pcbi.1009642",
	}
	CircuitPaper = Paper{
		"Zhu M, Rozell CJ", 2015,
		"Modeling inhibitory interneurons in efficient sensory coding models",
		"PLOS Computational Biology", "10.1371/journal.pcbi.1004353",
	}
	SpikingPaper = Paper{
		"Koren V, Blanco Malerba S, Schwalger T, Panzeri S", 2025,
		"Efficient coding in biophysically realistic excitatory-inhibitory spiking networks",
		"eLife", "10.7554/eLife.99545",
	}
	RetinaPaper = Paper{
		"Doi E, Lewicki MS", 2014,
		"A simple model of optimal population coding for sensory systems",
		"PLOS Computational Biology", "10.1371/journal.pcbi.1003761",
	}
)
