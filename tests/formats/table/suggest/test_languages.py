"""Tests tables in French and Spanish."""

import pytest

from tests.formats.table.suggest.helpers import counts, daily, records

FIGURES = {
    "Inpatient beds": "100",
    "Inpatient beds occupied": "80",
    "ICU beds": "10",
    "ICU beds occupied": "8",
}
# In each table, @ is the hospital and the day.
TABLES = [
    "Nom de l'établissement,Date,Lits au permis,Lits dressés,Lits occupés,"
    "Lits de soins intensifs,Lits occupés aux soins intensifs\n@,140,100,80,10,8",
    "Hôpital,Jour,Lits ouverts,Lits non occupés,Lits de réanimation,Lits de réanimation occupés\n"
    "@,100,20,10,8",
    "Installation,Date,Unité de soins,Lits,Lits occupés\n@,Médecine,90,72\n"
    "@,Soins intensifs,10,8\n@,Urgence,20,25",
    "Centro,Fecha de corte,camas_habilitadas_planta,camas_ocupadas_planta,"
    "camas_habilitadas_uci,camas_ocupadas_uci\n@,90,72,10,8",
    "Nombre,Fecha,Camas no UCI,Camas no UCI ocupadas,Camas UCI,Camas UCI no ocupadas\n@,90,72,10,2",
    "Establecimiento,Día,Servicio,Camas operativas,Camas ocupadas\n@,Cirugía,90,72\n"
    "@,Cuidados intensivos,10,8\n@,Urgencias,20,25",
    "Hospital,Fecha,Indicador,Valor\n@,Total de camas,100\n@,Camas ocupadas,80\n@,Camas UCI,10\n"
    "@,Camas UCI en uso,8\n@,Porcentaje de ocupación,80",
]


@pytest.mark.parametrize("table", TABLES)
def test_french_and_spanish_tables_give_the_same_record(table):
    found = records(table.replace("@", "Clínica Olmo,2024-03-14"))
    assert found == [("Clínica Olmo", "2024-03-14", FIGURES)]


@pytest.mark.parametrize(
    "header",
    [
        "Pacientes no COVID",
        "Camas UCI ocupadas no COVID",
        "No COVID camas ocupadas",
        "Camas no operativas",
        "Lits non dressés",
        "Días cama ocupados",
        "Taux d'occupation des lits",
    ],
)
def test_a_negation_a_sum_or_a_rate_is_not_taken_for_the_count(header):
    assert counts(daily(header, "12", "30")) == {}
