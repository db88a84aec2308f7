import numpy as np
def residuals(A,b,C,d,x): return A@x-b, C@x-d
def lagrangian_gradient(A,b,C,d,x,lam): return 2*(A.conj().T@(A@x-b))+2*lam*(C.conj().T@(C@x-d))
def decoupled_solution(a,g,c,e,lam): return (a*c+lam*g*e)/(a**2+lam*g**2)
def pole_form(a,g,c,e): return a**2/g**2, a*(g*c-a*e)/g**2
def deviation(w,gap): return w/gap
def coordinate(g,e,t): return (e+t)/g
def length_term(t): return abs(t)**2
def next_derivative(term,gap,k): return -(k+2)*term/gap
def length_slope(T,r): return -2*np.vdot(r,T@r).real
def newton_step(f,df): return 2*f*(1-np.sqrt(f))/df
def dual_deviation(A,W_inv,G_inv,d): return -(W_inv@(A.conj().T@(G_inv@(A@d))))
def smoothing_defects(A,W,d,x,u,lam): return lam*(W@(d-x))-A.conj().T@u, u-A@x
