"""A DAWproject played from its XML and its audio. Nothing here comes from our writers.

The format states no curves and no pan law. Here fades are straight, and a pan lowers the far side.
"""

import io
import zipfile
from functools import cache
from xml.etree import ElementTree

import numpy as np
import soundfile


def channels_of(path):
    """Give (volume, pan from -1 to 1, whether muted) by the name of each track."""
    with zipfile.ZipFile(path) as archive:
        project = ElementTree.fromstring(archive.read("project.xml"))
    return {
        track.get("name"): _controls(track.find("Channel"))
        for track in project.iter("Track")
        if track.find("Channel/Volume") is not None
    }


def _controls(channel):
    volume, pan, mute = (channel.find(tag).get("value") for tag in ("Volume", "Pan", "Mute"))
    return float(volume), 2 * float(pan) - 1, mute == "true"


def master(path, rate, length):
    """Give the first `length` samples of the stereo output."""
    output = np.zeros((length, 2))
    with zipfile.ZipFile(path) as archive:
        project = ElementTree.fromstring(archive.read("project.xml"))
        read = cache(lambda name: soundfile.read(io.BytesIO(archive.read(name)), always_2d=True))
        named = {one.get("id"): one for one in project.iter() if one.get("id")}
        for lane in project.iterfind("Arrangement/Lanes/Lanes"):
            channel, gains = named[lane.get("track")].find("Channel"), np.ones(2)
            while channel.get("role") != "master":
                volume, pan, muted = _controls(channel)
                gains *= np.minimum([1 - pan, 1 + pan], 1) * volume * (not muted)
                channel = named[channel.get("destination")]
            for clip in lane.iter("Clip") if gains.any() else ():
                start, sound = _sound(clip, rate, read)
                output[start : start + len(sound)] += sound * gains
    return output


def _sound(clip, rate, read):
    assert clip.get("enable") == "true" and clip.find(".//Warps") is None
    keys = "time", "duration", "playStart", "fadeInTime", "fadeOutTime"
    start, length, first, fade_in, fade_out = (round(float(clip.get(key)) * rate) for key in keys)
    if fade_in < 0:  # A crossfade, which begins before the clip does.
        start, length, first, fade_in = start + fade_in, length - fade_in, first + fade_in, -fade_in
    audio, file_rate = read(clip.find(".//Audio/File").get("path"))
    assert file_rate == rate and 0 <= first <= len(audio) - length
    sound = audio[first : first + length].copy()
    for points in clip.iter("Points"):
        (point,) = points.findall("RealPoint")
        assert (points.find("Target").get("expression"), points.get("unit")) == ("gain", "linear")
        sound *= float(point.get("value"))
    for count, view in ((fade_in, sound), (fade_out, sound[::-1])):
        view[:count] *= ((np.arange(count) + 0.5) / max(count, 1))[:, None]
    return start, sound
