"""Which of pandapower's columns are accounted for: read, or known to be no concern of a DC power flow."""

KNOWN = "|".join(
    [
        r"vn(_[hml]v)?_kv|sn(_[hml]v)?_mva|vkr?(_[hml]v)?_percent|shift(_[ml]v)?_degree|pfe_kw|i0_percent",
        r"tap2?_(side|neutral|min|max|pos|step_percent|step_degree|changer_type|at_star_point|phase_shifter)",
        r"tap_(dependency_table|dependent_impedance)|length_km|[rx]_ohm(_per_km)?|z_ohm|c_nf_per_km|g_us_per_km",
        r"max_loading_(percent_nminus1|nminus1_percent)",
        r"(max_i|in|max_ik)_ka|(max_)?loading_percent|([rx](ft|tf)|[gb][ft])_pu|loss_(percent|mw)",
        r"(max_|min_)?p[sz]?(_[abc])?_mw|pn_mech_mw|efficiency(_n)?_percent|const_[zi](_[pq])?_percent",
        # Reactive power and voltage; zero sequence and short circuits; conductor temperature
        r"\w*mvar|\w*vm_\w*pu|va_degree",
        r"[a-z]+0_\w+|s_sc_m(in|ax)_mva|[xr]dss_\w+|(pg|pt)_percent|lrc_pu|[xr]n_ohm",
        r"endtemp_degree|wind_angle_degree|r_theta_kelvin_per_mw",
    ]
)
ELECTRICAL = r"\w+_(mw|kw|mva|kva|ka|kv|pu|percent|degree|ohm|ohm_per_km)|tap\d?_\w+|\w+_nminus\d"
"""The columns that look electrical. pandapower ends a column's name with what it is measured in."""
