"""The runs of `glare mount` and `glare avoid` in a few words."""

from glare.runs.store import Run
from glare.runs.wording import blind_label, duration, share, span


def mount_headlines(run: Run) -> list[tuple[str, str]]:
    figures, rows = run.manifest["figures"], run.table("mountings").to_pylist()
    best, heads = rows[0], sum(row["rank"] == 1 for row in rows)

    def blind(part: float, longest_s: float) -> str:
        return f"{share(part)} of the time (for up to {duration(longest_s)})" if part else "never"

    now = len(run.manifest["mission"]["parameters"]["trackers"])
    answer = blind(best["blind_share"], best["longest_s"])
    if not best["blind_share"]:
        answer += f" (with about {max(best['margin_deg'], 0):.0f}° to spare)"
    return [
        (f"{blind_label(run)}, with the best {heads}", answer),
        (f"With the present {now}", blind(figures["blind_share"], figures["longest_blind_s"])),
    ]


def avoid_headlines(run: Run) -> list[tuple[str, str]]:
    figures, rows = run.manifest["figures"], run.table("manoeuvres").to_pylist()
    found = [
        (
            blind_label(run),
            f"{share(figures['blind_share'])} of the time (without the plan, {share(figures['blind_share_before'])})",
        ),
        ("Next excursion", span(rows[0]["start_utc"], rows[0]["end_utc"]) if rows else "none in the span"),
    ]
    if rows:
        found += [
            ("Off the nominal law", f"{duration(figures['off_nominal_s'])} (in {len(rows)} excursion(s))"),
            ("Largest offset", f"{max(row['offset_deg'] for row in rows):.1f}°"),
            ("Least margin in them", f"{min(row['least_margin_deg'] for row in rows):.2f}°"),
        ]
    return found
