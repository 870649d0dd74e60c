// Not the package's styleModule, which JupyterLab would load at its start.
import './base.css';
import './inspector.css';
import './panel.css';
