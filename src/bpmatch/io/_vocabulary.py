"""Words that suggest the role of a column or row, in the more common languages.

Words only add to the evidence of the cells. A table in another language is read by its cells alone,
or reading stops with a message. A word is consulted only where it spares the user a question, or
where the cells show nothing, as with a column of ages among costs of the same size.
"""

import re
import unicodedata
from functools import cached_property

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+|#")


def normalized(name: object) -> str:
    """The name in a form that ignores differences of case, character width and spacing."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    # `shell_quoted` turns such characters into spaces too
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(text.split())


def words(text: str) -> list[str]:
    """The words and numbers of a heading, in lower case and without accents."""
    return _WORD.findall(_plain(_CAMEL.sub(" ", text[:300])))


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    apart = unicodedata.normalize("NFKD", text).casefold().replace("n°", "no")
    return unicodedata.normalize("NFC", "".join(c for c in apart if not "\u0300" <= c <= "\u036f"))


class Vocabulary:
    """A set of words.

    `*stem` matches any word with that ending, and `stem*` any with that start.
    """

    def __init__(self, listed: str) -> None:
        self._listed = listed

    @cached_property
    def _parts(self) -> tuple[frozenset[str], tuple[str, ...], tuple[str, ...]]:
        entries = _plain(self._listed).split()
        starts = tuple(entry[:-1] for entry in entries if entry.endswith("*"))
        ends = tuple(entry[1:] for entry in entries if entry.startswith("*"))
        return frozenset(entry.strip("*") for entry in entries), starts, ends

    def __contains__(self, word: str) -> bool:
        whole, starts, ends = self._parts
        return word in whole or word.startswith(starts) or word.endswith(ends)

    def occurs_in(self, text: str) -> bool:
        """Whether any word of the text is one of these."""
        return any(word in self for word in words(text))

    def ends(self, text: str) -> bool:
        """Whether the last word of the text is one of these."""
        return any(word in self for word in words(text)[-1:])

    def covers(self, text: str) -> bool:
        """Whether the text has these words and no others."""
        found = words(text)
        return bool(found) and all(word in self for word in found)


NAME = Vocabulary(
    "name names fullname nom nombre nome naam namn navn nimi nazwa nazwisko jméno név isim nama "
    "имя фио название όνομα *姓名 *名前 *氏名 *名称 이름 성명 الاسم שם"
)
GIVEN_NAME = Vocabulary("first given firstname forename vorname prénom voornaam förnamn imię")
SURNAME = Vocabulary(
    "last family lastname surname nachname familienname achternaam efternamn apellido* cognome "
    "sobrenome nazwisko фамилия"
)
# Those who are assigned, and what they are assigned to.
AGENT = Vocabulary(
    "worker* agent* employee* driver* student* pupil* reviewer* machine* person* people staff who "
    "participant* member* volunteer* candidate* applicant* patient* subject player* respondent "
    "mentor* tutor* teacher* nurse* vehicle* van row source src from origin left i u mitarbeiter* "
    "child* "
    "schüler* teilnehmer* fahrer* élève* étudiant* employé* alumn* estudiante* empleado* "
    "trabajador* aluno* studente leerling* medewerker* сотрудник студент"
)
TASK = Vocabulary(
    "col column j v to target dst dest destination right task* job* project* topic* paper* shift* "
    "slot site mentee aufgabe* projekt* thema tâche* projet* tarea* proyecto* tarefa* taak задача"
)
# Headings of identifiers.
ID = Vocabulary(
    "id ids uid uuid guid identifier identifiant identificador matricul* 学号 学籍番号 fid oid gid "
    "objectid geoid rowid userid empid employeeid staffid workerid studentid personid patientid "
    "subjectid caseid customerid jobid taskid mrn ssn"
)
# The last word of a heading such as "Student number".
SERIAL = Vocabulary(
    "no *nr num number # *nummer numéro numero núm номер *番号 *编号 *序号 *번호 학번 číslo *numer "
    "empno rollno"
)
# These can name tasks as well as identifiers, so the cells must confirm an identifier.
CODE = Vocabulary(
    "code index key ref reference zip postcode plz phone* mobile tel telephone* telefon* badge "
    "pid nif cpf pin account serial sku código codice kod код "
    "matrikel* dni date timestamp datum zeitstempel fecha dob"
)
# Contact details and timestamps, as a form collects them.
CONTACT = Vocabulary(
    "email* mail courriel correo username timestamp date time zeitstempel datum horodateur "
    "fecha marca carimbo tijdstempel отметка *タイムスタンプ phone* telephone* telefon*"
)
REMARK = Vocabulary(
    "notes comment* remark* anmerkung* bemerkung* kommentar* notiz* remarque* observa* "
    "comentario* opmerking* uwagi примечани* комментари* *備考 *备注 비고"
)
COST = Vocabulary(
    "cost costs weight weights score scores value values distance distances dist price prices "
    "profit profits affinity similarity probability prob utility benefit penalty rating rank "
    "kosten preis punkte gewicht entfernung coût coûts prix poids costo coste custo precio preço "
    "peso distancia puntuación afstand koszt стоимость цена *成本 *費用 "
    "hours minutes duration eta km miles"
)
# Sums, means and other summaries.
SUM = Vocabulary(
    "total totals totale totales totaal totalt totaux totali subtotal subtotals sum sums *summe "
    "gesamt* insgesamt somme suma soma summa somma razem celkem összesen yhteensä toplam итого "
    "всего сумма σύνολο *合計 *合计 *总计 *總計 합계 المجموع average averages avg durchschnitt* "
    "mittelwert moyenne promedio gemiddeld* medelvärde średnia среднее *平均 평균 maximum minimum "
    "mean median stdev"
)
# These are also the names of people and tasks.
MAYBE_SUM = Vocabulary("media som all overall schnitt snitt ø σ")
STATISTIC = Vocabulary(
    "max min maximum minimum best worst lowest highest cheapest median count anzahl std sd stdev"
)
CAPACITY = Vocabulary(
    "places capacity capacities seats slots spots spaces quota limit supply demand vacancies "
    "cap openings headcount needed required available availability kapazität* *plätze bedarf "
    "capacité* capacidad* cupo cupos plazas vagas posti capienza plaatsen capaciteit platser "
    "miejsca мест места вместимость *定員 *容量 *名额 정원"
)
# These head costs or coordinates too, and count only if a transport problem lacks its masses.
MASS = Vocabulary(
    "mass masses weight weights stock inventory orders amount quantity qty population production"
)
# Attributes of a person that are neither costs nor tasks in any layout.
DEMOGRAPHIC = Vocabulary(
    "age alter âge edad idade età leeftijd возраст year jahr année año klasse semester gender"
)
# Attributes of a node. In an edge list they may head the cost, but in a matrix they are not tasks.
ATTRIBUTE = Vocabulary(
    "grade seniority salary wage rate gehalt stundenlohn years experience born fte rank priority "
    "weight size team group class form cohort dept department room locker roll badge shifts "
    "student employee user gruppe équipe groupe classe equipo grupo curso range variance std stdev "
    "share percent percentage many"
)
# In these languages, the words for breadth and length also mean latitude and longitude.
BREADTH = Vocabulary("breite breedte szerokość šířka bredde bredd")
LENGTH = Vocabulary("länge lengte długość délka længde lengde längd")
# Words that may accompany an attribute, as in "Year of birth".
QUALIFIER = Vocabulary("of in how hourly start birth level dev deviation")
CHOICE = Vocabulary(
    "choice choices preference preferences pref pick wish favourite favorite *wahl *wunsch choix "
    "vœu voeu souhait préférence opción elección preferencia opção escolha scelta preferenza "
    "*keuze *keus voorkeur *val *valg *valinta toive wybór volba tercih выбор pilihan *希望 "
    "*志望 *志愿 *志願 *지망"
)
RANK = Vocabulary("rank ranks ranking ranked rang priority priorität prioridad priorité option")
NO_CHOICE = {"-", "--", "–", "—", "?", "n/a", "na", "nan", "none", "null", "no preference"}
NO_CHOICE |= {"no choice", "not ranked", "not interested", "(none)", "keine", "aucun", "ninguna"}
NO_CHOICE |= {"ninguno"}

_ORDINALS = [
    "first top erst* premier première primer* primeir* prima primo eerste första første "
    "pierwsz* перв* 第一*",
    "second seconde seconda secondo zweit* deuxième segund* tweede andra andre drug* втор* 第二*",
    "third dritt* troisième tercer* terceir* terza terzo derde tredje trzec* трет* 第三*",
    "fourth viert* quatrième cuart* quarta quarto vierde fjärde czwart* четверт* 第四*",
    "fifth fünft* cinquième quinta quinto vijfde femte пят* 第五*",
    "sixth sechst* sixième sexta sexto",
    "seventh siebt* septième séptim*",
    "eighth huitième octav*",
    "ninth neunt* neuvième noven*",
    "tenth zehnt* dixième décim*",
]
ORDINALS = [Vocabulary(listed) for listed in _ORDINALS]
# What follows the digits of an ordinal, as in "2nd".
_SUFFIX = Vocabulary("st nd rd th er re ere e eme nde o a ra da ro do ta to ste de te й я ый 第 位")
_BRACKETED = re.compile(r"(.*?)\s*\[(.+)\]", re.DOTALL)


def bracketed(heading: str) -> tuple[str, str] | None:
    """The question and the item of a form's grid, as in "Rank the topics [Bees]"."""
    match = _BRACKETED.fullmatch(heading) if heading.endswith("]") else None
    return (match[1], match[2].strip()) if match else None


def rank_in_heading(heading: str) -> int | None:
    """The rank that a heading states, such as 2 for "2nd choice" or "Q7 Choice 2"."""
    for text in filter(None, [(bracketed(heading) or ("", ""))[1], heading]):
        found = words(text)
        for word, following in zip(found, [*found[1:], ""], strict=False):
            if _is_small(word) and following in _SUFFIX:
                return int(word)
            if place := _ordinal(word):
                return place
        numbers = [k for k, word in enumerate(found) if _is_small(word)]
        if numbers := [k for k in numbers if k and found[k - 1] in CHOICE] or numbers:
            return int(found[numbers[-1]])
    return None


def spelled_rank(cell: str) -> int | None:
    """The rank in a cell such as "2nd", "2nd choice", "Second", "2. Wahl" or "Choice 2"."""
    found = words(cell)
    places = [
        place for word in found if (place := int(word) if _is_small(word) else _ordinal(word))
    ]
    rest = [word for word in found if not (_is_small(word) or _ordinal(word))]
    # "9a" is a school class, and not an ordinal.
    if len(places) != 1 or found == ["top"] or re.fullmatch("[0-9]+[aAoO]", cell):
        return None
    if all(word in _SUFFIX or word in CHOICE or word in RANK or word == "#" for word in rest):
        return places[0]
    # A form's scale may explain its ends, as in "1 (most wanted)".
    return places[0] if re.fullmatch(r"[0-9]+\w{0,2}( \w+)? ?(\(.+\)|[-=–] \D+)", cell) else None


def _is_small(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= 3 and int(word) > 0


def _ordinal(word: str) -> int | None:
    return next((place for place, known in enumerate(ORDINALS, 1) if word in known), None)
