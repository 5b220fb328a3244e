"""MIDI and MusicXML as one flat table of notes at sounding pitch, with bars and beats."""
