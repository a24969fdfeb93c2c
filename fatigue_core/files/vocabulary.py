"""The words, units and symbols of headings, in English and German, as `headings.plain` spells them."""

import re

WORDS = {
    "stress": "stress stresses spannung spannungs spannungen sigma sig tau beanspruchung beanspruchungs s",
    "load": "load loads loading last belastung belastungs",
    "force": "force kraft",
    "range": "range ranges rng delta schwingbreite schwingweite spannungsspiel spanne bereich differenz",
    "amplitude": "amplitude amplitudes amplituden amp ampl alternating alt salt ausschlag ausschlags",
    "max": "max maximum maximal maximale peak upper ober obere",
    "min": "min minimum minimal minimale valley lower unter untere",
    "mean": "mean mittel mittlere",
    "ratio": "ratio verhaeltnis verhaltnis r",
    "cycles": "cycles cycle cyc life lives lifetime endurance lastspiel lastspiele lastwechsel schwingspiel "
    "schwingspiele schwingungen zyklen zyklus lebensdauer lw ssp nf nb reversals",
    "n": "n",
    "total": "total cumulative cumulated accumulated gesamt kumuliert kumulierte",
    "specimen": "specimen specimens spec sample samples probe proben coupon pruefling prueflings koerper "
    "piece",
    "name": "id name label code identifier identification designation bezeichnung kennung kennzeichnung",
    "number": "number no num nr nummer anzahl zahl count lfd",
    "outcome": "outcome result results status state ergebnis resultat befund ausgang event ereignis "
    "censoring censor cens zensierung",
    "failed": "failure failures failed fail fracture fractured broken broke rupture bruch gebrochen ausfall "
    "ausgefallen versagen versagt",
    "survived": "runout runouts ro dnf censored survived survivor unbroken suspended suspension durchlaeufer "
    "durchlaufer durchlauf dl zensiert",
    "not": "not non nicht kein ohne",
    "indicator": "indicator",
    "comment": "comment comments remark remarks note notes observation observations bemerkung bemerkungen "
    "anmerkung anmerkungen kommentar",
    "valid": "valid include included gueltig",
    "invalid": "invalid exclude excluded ignore omit ungueltig ausgeschlossen",
    "unit": "unit units einheit",
    "time": "time t zeit timestamp date datum seconds sec ms hours h stunden index step elapsed",
    "test": "test tested run versuch versuchs pruef",
    "filler": "of to the in at or and until per is has flag value wert der bis zum zur oder nominal nom nenn "
    "bei end ende right notch kerb equivalent effective remote gross principal dynamic "
    "applied level horizont niveau cyclic axial bending shear normal biege fatigue net local hot spot "
    "structural pseudo true false engineering measured actual observed achieved reached endured completed "
    "final ertragene erreichte yes ja nein x",
}

UNITS = {
    "daN/mm²": r"da ?n ?/ ?mm\^?2",
    "MPa": r"mpa|n ?/? ?mm ?\^? ?[-a]?2|n/mm\?|mn ?/ ?m\^?2",
    "kgf/mm²": r"k(?:gf?|p) ?/ ?mm\^?2",
    "kN/cm²": r"kn ?/ ?cm\^?2",
    "GPa": r"gpa|kn ?/ ?mm\^?2",
    "kPa": "kpa",
    "Pa": r"pa|n ?/ ?m\^?2",
    "ksi": "ksi",
    "psi": "psi",
    "kN": "kn",
    "kip": "kips?",
    "lbf": "lbf|lbs?",
    "%": "%",
}
FORCE_UNITS = ("N", "kN", "kip", "lbf")

# Symbols and phrases, turned into words of the vocabulary. The earlier rule goes first.
_SYMBOL = r"(?:sigma|sig|tau|s|force)"
REWRITES = [
    (re.compile(pattern), words)
    for pattern, words in (
        (r"\br ?= ?-?[\d.,]+|\[1\]|(?<=^n) ?/ ?1$|\b[01] ?/ ?[01]\b|\b[yj] ?/ ?n\b|\bt ?/ ?f\b", " "),
        (r"\b(life|lifetime|lebensdauer|endurance)\W+(?:in )?(?:s|min)\W*$", r"\1 seconds"),
        (r"\bx(?=\d)|(?<=\bn)x\b", " "),
        (r"^s ?/ ?n$", "serial"),
        (r"run[ -]?outs?", "runout"),
        (r"\bno(?= fail| frac)", "not"),
        (r"\b2 ?n ?f?\b|half[ -]?cycles|halb(?:zyklen|schwingspiele)", "reversals"),
        (r"\bn ?[,.]? ?f\b", "nf"),
        (r"\bn ?[,.]? ?b\b", "nb"),
        (rf"\b(?:d|delta) ?(?={_SYMBOL}\b)", "delta "),
        (r"\bs(?=max|min|amp(?!le)|mean|range)", "s "),
        (rf"\b({_SYMBOL}[ ,]*[aroum]?)[ ,]+n\b(?! ?[\])])", r"\1"),
        (rf"\b{_SYMBOL} ?min ?/ ?{_SYMBOL} ?max\b|\bmin ?/ ?max\b", "ratio"),
        (rf"\b({_SYMBOL}) ?max ?- ?{_SYMBOL} ?min\b", r"\1 range"),
        (rf"\b({_SYMBOL})[ ,]*a\b", r"\1 amplitude"),
        (rf"\b({_SYMBOL})[ ,]*r\b", r"\1 range"),
        (rf"\b({_SYMBOL})[ ,]*o\b", r"\1 max"),
        (rf"\b({_SYMBOL})[ ,]*u\b", r"\1 min"),
        (rf"\b({_SYMBOL})[ ,]*m\b", r"\1 mean"),
        (rf"\b2 ?[x*]? ?({_SYMBOL}) ?a(?:mplitude)?\b", r"\1 range"),
        (
            r"(?:double|doppel(?:te?)?)[ -]?(stress |spannungs)?amplitude"
            r"|peak[ -](?:to[ -])?(?:peak|valley)|\bpk?[ -]?pk?\b",
            r"\1 range",
        ),
        (rf"(?:delta +({_SYMBOL})|range) *(?:/ ?2)\b", r"\1 amplitude"),
        (rf"(?:1[/⁄]2|0[.,]5) ?[x*]? ?delta +({_SYMBOL})", r"\1 amplitude"),
        (r"(?:half|semi|halbe)[ -]?(stress |spannungs)?(?:range|amplitude|schwingbreite)", r"\1 amplitude"),
    )
]
