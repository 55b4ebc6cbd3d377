"""Where the parties run: in one process, as Ray actors, or on a cluster."""

from pathlib import Path

import agents

# Beside openai-agents, `agents` is that package. A wheel puts our files in its folder, and has no
# __init__.py there to overwrite its own. An editable install leaves them here.
if (_ours := str(Path(__file__).parents[1] / "agents")) not in agents.__path__:
    agents.__path__.append(_ours)
