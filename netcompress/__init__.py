"""Maximal and risk-optimal compression of networks of financial obligations. The public API is `__all__`."""

import netcompress.clashes  # noqa: F401

# isort: split
from compression_models.errors import InfeasibleError, InputError, NetcompressError, Notice, SolverError
from compression_models.networks.change import Breach
from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.proofs.certificate import verify_certificate
from compression_models.proofs.verification import verify
from compression_models.risk.aggregates import Aggregate, ExternalPayments, PayingInFull, Solvent, Wealth
from compression_models.risk.attribution import bank_risks
from compression_models.risk.banks import Banks
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.measures import ExpectedShortfall, Mean, Measure, ValueAtRisk, WorstCase
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.valuation.cascade import Cascade
from compression_models.risk.valuation.debtrank import DebtRank
from compression_models.risk.valuation.distress import Distress
from compression_models.risk.valuation.fire_sales import FireSales
from compression_models.risk.valuation.model import ValuationModel
from compression_models.risk.views import standard_views
from compression_models.rules.basic import Bilateral, Conservative, FixedExternal, Hybrid, Nonconservative, Rerouting
from compression_models.rules.cash import Cash
from compression_models.rules.central import Central
from compression_models.rules.constraints import Bounds, Rows
from compression_models.rules.groups import Groups
from compression_models.rules.limits import Limit, Limits
from compression_models.rules.linear import LinearRule
from compression_models.rules.rule import Rule
from compression_models.safeguards.growth import MaxExposure, MaxNewDebt
from compression_models.safeguards.harm import MaxDefaultRise, MaxEquityLoss
from compression_models.safeguards.large_exposures import ExposureLimit
from instances.calibration.calibrate import calibrate
from instances.calibration.totals import Totals
from instances.families.catalogue import generate
from instances.families.subset_sum import decode_subset
from instances.families.swaps import generate_swaps
from instances.instance import Instance
from netcompress.benchmarking.runner import bench
from netcompress.benchmarking.suites import suite
from netcompress.cluster import distributed_compression
from netcompress.comparison.compare import compare
from netcompress.comparison.samples import compare_samples
from netcompress.conformance import check_solver
from netcompress.exports import export_model
from netcompress.files.balance_sheets import read_banks, read_scenarios, read_totals, write_banks
from netcompress.files.cash import read_cash
from netcompress.files.documents import read_certificate, write_certificate
from netcompress.files.instances import read_instance, write_instance
from netcompress.files.limits import read_groups
from netcompress.files.obligations import read_ledger, read_obligations, write_obligations
from netcompress.files.parties import read_parties
from netcompress.files.rates import read_rates
from netcompress.files.tables.dialect import Dialect
from netcompress.ledgers.allocation import allocate
from netcompress.ledgers.assessment import assess
from netcompress.ledgers.audit import audit_ledger, verify_ledger
from netcompress.ledgers.proposal import compress_ledger
from netcompress.models import from_cvxpy, from_pyomo, to_cvxpy, to_pyomo
from netcompress.names import objective_of, rule_of
from netcompress.presentation.report import figures, summary, write_report
from netcompress.scoring.score import score
from netcompress.settlement.parties import Party
from netcompress.settlement.settlement import settle
from netcompress.studies.eba import study_eba
from netcompress.studies.three_bank import study_three_bank
from netcompress.swaps.audit import audit_swaps
from netcompress.swaps.book import read_swaps
from netcompress.swaps.export import export_swaps
from netcompress.swaps.proposal import compress_swaps
from netcompress.version import __version__
from solvers.compression import maximal_compression, optimal_compression
from solvers.problem import Problem, Solution, StopReason
from solvers.registry import list_solvers
from solvers.result import Result
from solvers.search.genetic import Genetic
from solvers.solver import Solver

__all__ = [
    "Aggregate",
    "Banks",
    "Bilateral",
    "Bounds",
    "Breach",
    "Cascade",
    "Cash",
    "Central",
    "Clearing",
    "Conservative",
    "ContagionModel",
    "DebtRank",
    "Dialect",
    "DirectImpact",
    "Distress",
    "Entropy",
    "ExpectedShortfall",
    "ExposureLimit",
    "ExternalPayments",
    "FireSales",
    "FixedExternal",
    "Genetic",
    "Gross",
    "Groups",
    "Hybrid",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Limit",
    "Limits",
    "LinearRule",
    "MaxDefaultRise",
    "MaxEquityLoss",
    "MaxExposure",
    "MaxNewDebt",
    "Mean",
    "Measure",
    "NetcompressError",
    "Network",
    "Nonconservative",
    "Notice",
    "Objective",
    "Outcome",
    "Outcomes",
    "Party",
    "PayingInFull",
    "Problem",
    "Rerouting",
    "Result",
    "Rows",
    "Rule",
    "Scenarios",
    "Solution",
    "Solvent",
    "Solver",
    "SolverError",
    "StopReason",
    "SystematicShock",
    "SystemicRisk",
    "Totals",
    "ValuationModel",
    "ValueAtRisk",
    "Wealth",
    "WorstCase",
    "__version__",
    "allocate",
    "assess",
    "audit_ledger",
    "audit_swaps",
    "bank_risks",
    "bench",
    "calibrate",
    "check_solver",
    "compare",
    "compare_samples",
    "compress_ledger",
    "compress_swaps",
    "decode_subset",
    "distributed_compression",
    "export_model",
    "export_swaps",
    "figures",
    "from_cvxpy",
    "from_pyomo",
    "generate",
    "generate_swaps",
    "list_solvers",
    "maximal_compression",
    "objective_of",
    "optimal_compression",
    "read_banks",
    "read_cash",
    "read_certificate",
    "read_groups",
    "read_instance",
    "read_ledger",
    "read_obligations",
    "read_parties",
    "read_rates",
    "read_scenarios",
    "read_swaps",
    "read_totals",
    "rule_of",
    "score",
    "settle",
    "standard_views",
    "study_eba",
    "study_three_bank",
    "suite",
    "summary",
    "to_cvxpy",
    "to_pyomo",
    "verify",
    "verify_certificate",
    "verify_ledger",
    "write_banks",
    "write_certificate",
    "write_instance",
    "write_obligations",
    "write_report",
]
