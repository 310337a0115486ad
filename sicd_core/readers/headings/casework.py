"""How people head their tables of outcomes, names and places, and how they word an outcome."""

from __future__ import annotations

from functools import lru_cache
from typing import Literal

from sicd_core.model.casework import Verdict
from sicd_core.readers.headings.line_lists import names_the_patient
from sicd_core.readers.headings.usual import NAMES
from sicd_core.readers.headings.words import Vocabulary, plain, says, unbracketed

SmallKind = Literal["outcomes", "directory", "places"]

_NAME = "name full_name nombre nom nome имя 姓名 氏名 이름 الاسم"
# For each kind of table and each role, the most telling first.
SPELLINGS: dict[SmallKind, dict[str, str]] = {
    "outcomes": {
        "case_id": f"{NAMES['case_id']} index_case source_case cases",
        "person_id": f"contact_id contact_person_id id_contacto {NAMES['person_id']} contact",
        "outcome": """outcome call_outcome interview_outcome verdict call_result result resultado
            résultat ergebnis status 结果""",
        "note": "note notes comment comments remarks nota notas observaciones bemerkung 备注",
        "date": "date call_date date_of_call called called_at recorded recorded_at fecha datum",
    },
    "directory": {
        "person_id": NAMES["person_id"],
        "name": f"{_NAME} person_name patient_name contact_name nombre_completo",
        "first_name": "first_name given_name forename prénom vorname",
        "last_name": """last_name surname family_name apellido apellidos sobrenome nachname
            nom_de_famille фамилия""",
        "phone": """phone phone_number telephone telephone_number tel mobile mobile_number
            mobile_phone cell cell_phone contact_number phone_no teléfono telefone móvil celular
            telefon portable телефон 电话 联系电话 手机 電話番号 전화번호 الهاتف msisdn 手机号""",
    },
    "places": {
        "name": f"place_name {_NAME} place venue site label title lugar lieu ort 名称 地点",
        **{role: NAMES[role] for role in ("latitude", "longitude", "position", "start", "end")},
        "radius": "radius radius_m radius_metres radius_meters radio rayon raio 半径",
    },
}


@lru_cache(maxsize=4096)
def rank_as(kind: SmallKind, role: str, name: str) -> int | None:
    """How well a heading fits a role (lowest wins), if it does."""
    known = [plain(spelling) for spelling in SPELLINGS[kind][role].split()]
    for form in (plain(name), plain(unbracketed(name))):
        if form in known:
            return known.index(form)
    return len(known) if role == "person_id" and names_the_patient(name) else None


_VERDICTS: dict[Verdict, Vocabulary] = {
    "contact": Vocabulary(
        """contact a_contact is_a_contact close_contact confirmed_contact reached_and_a_contact
        exposed confirmed yes y true 1 contacto confirmado sí oui ja sim 是"""
    ),
    "not_a_contact": Vocabulary(
        """not_a_contact not_contact no_contact non_contact reached_and_not_a_contact not_exposed
        ruled_out excluded no n false 0 no_es_contacto descartado non nein não 否"""
    ),
    "no_answer": Vocabulary(
        """no_answer not_answered no_reply no_response unreachable not_reached voicemail busy
        no_contesta sin_respuesta pas_de_réponse nicht_erreicht 无人接听"""
    ),
    "became_a_case": Vocabulary("became_a_case became_case now_a_case converted_to_case"),
}


def parse_verdict(text: str) -> Verdict | None:
    """What the words for a call's outcome mean, if they are known."""
    return next((verdict for verdict, known in _VERDICTS.items() if says(known, text)), None)


# Of the words above, those that a line list would not use of a patient.
OF_A_CALL = Vocabulary(
    "contact* answer* reply response *reach* voicemail contesta respuesta became converted exposed"
)
OF_AN_ILLNESS = Vocabulary(
    """recover* died dead death deceased alive hospital* discharged ill sick cured active isolat*
    recuperad* fallecid* curad* cura obito decede* gueri* genesen verstorben 治愈 死亡 康复"""
)
