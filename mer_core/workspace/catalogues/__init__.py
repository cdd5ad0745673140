"""From a catalogue of tagged songs to candidates, and a campaign on them."""
